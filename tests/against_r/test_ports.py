"""Each port against R's stored answer on a small case. answers.R says how each was made."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from svgmrf.experiments.peers import fit_fgl
from svgmrf.results.cell_types.weights import Likelihood, count_levels, fit_weights
from svgmrf.results.networks.transform import normal_scores
from svgmrf.results.regions.components import standardised_variance
from svgmrf.results.regions.pam import calinski_harabasz, pam_medoids, spot_dissimilarity
from svgmrf.results.regions.rpca import find_anchors, integrate_rpca
from svgmrf.results.spatial_genes.patterns import (
    adjust_benjamini_yekutieli,
    intercept_basis,
    sparkx_log_p,
    sparkx_statistics,
)
from svgmrf.tissue.normalise import log_normalise
from tests.against_r import cases


def answer(name):
    return np.loadtxt(Path(__file__).with_name("answers") / f"{name}.tsv")


@pytest.mark.parametrize("method", ["shrinkage", "truncation"])
def test_normal_scores_are_those_of_huge(method):
    scores = normal_scores(sparse.csc_matrix(cases.npn()["counts"]), method)
    # R divides every column by the first column's standard deviation.
    np.testing.assert_allclose(scores / scores[:, 0].std(ddof=1), answer(f"npn_{method}"), atol=1e-10)


def test_medoids_and_index_are_those_of_cluster_and_fpc():
    spots, rows, expected = cases.pam()["spots"], np.arange(90), answer("pam")
    distances = spot_dissimilarity(spots[:, :3], spots[:, 3:], 0 * rows, rows, 1).between(rows, rows)
    for (k, mean, index, *padded), medoids in zip(
        expected, pam_medoids(distances, [2, 3, 4, 5, 6]), strict=True
    ):
        assert sorted(medoids) == padded[: int(k)]
        assert distances[medoids].min(axis=0).mean() == pytest.approx(mean, rel=1e-10)
        assert calinski_harabasz(distances, distances[medoids].argmin(axis=0), 90) == pytest.approx(
            index, rel=1e-10
        )


def test_statistics_and_p_values_are_those_of_sparkx():
    (positions, counts), expected = cases.sparkx().values(), answer("sparkx")
    given = sparse.csr_matrix(counts), positions, intercept_basis(250)
    # R divides by the uncentred sum of squares, and scales its null distribution to match.
    to_r_scale = (counts.var(axis=0) / np.mean(counts**2, axis=0))[:, None]
    np.testing.assert_allclose(
        sparkx_statistics(*given, robust=False) * to_r_scale, expected[:, :11], rtol=1e-8
    )
    log_p = sparkx_log_p(*given, robust=False)
    found = np.exp([log_p, adjust_benjamini_yekutieli(log_p)]).T
    np.testing.assert_allclose(found, expected[:, 11:], rtol=1e-6, atol=1e-14)


def test_standardised_variances_are_close_to_seurats():
    found = standardised_variance(sparse.csr_matrix(cases.rpca()["first"]))
    errors = np.abs(found / answer("rpca_variance") - 1)
    # On this case R's interpolated loess is itself up to 8% from its exact one.
    assert np.median(errors) < 0.01 and errors.max() < 0.09


def test_anchors_are_those_of_seurat_and_the_correction_is_close():
    first, second = (log_normalise(sparse.csr_matrix(counts)).toarray() for counts in cases.rpca().values())
    ours = {(a, b): score for a, b, score in zip(*find_anchors(first, second, dims=8), strict=True)}
    theirs = {(a, b): score for a, b, score in answer("rpca_anchors")}
    assert ours == pytest.approx(theirs, abs=1e-4)
    # Seurat scales closeness by the distance to the 100th anchored spot, and we by that to the 100th anchor.
    expected, found = answer("rpca_corrected"), integrate_rpca([first, second], dims=8)[1]
    error, correction = (np.abs(values[:40, :12] - expected).mean() for values in (found, second))
    assert error < 0.3 * correction


def test_the_fused_graphical_lasso_is_that_of_jgl():
    covariances = np.array([np.cov(samples.T, bias=True) for samples in cases.fgl().values()])
    found = np.vstack(
        fit_fgl(covariances, lambda1=0.1, lambda2=0.05, time_cap=np.inf, tolerance=1e-8).precisions
    )
    np.testing.assert_allclose(found, answer("fgl"), atol=1e-6)
    np.testing.assert_array_equal(found != 0, answer("fgl") != 0)


def test_the_noise_model_and_its_best_weights_are_those_of_spacexr():
    counts, rates, expected = answer("rctd_likelihood").T
    # The two cut off the noise's tail at different places, which shows for no count at a high rate.
    np.testing.assert_allclose(Likelihood(0.6, 90).loss(count_levels(counts), rates)[0], expected, rtol=0.005)
    profiles, counts = cases.rctd().values()
    found = fit_weights(sparse.csr_matrix(counts), np.full(4, 300.0), profiles, 0.6, threads=1)
    np.testing.assert_allclose(found, answer("rctd_weights"), atol=0.005)
