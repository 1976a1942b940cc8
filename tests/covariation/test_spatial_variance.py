import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from svgmrf.covariation.spatial_variance import SpatialVariance, joint_degrees


def lattice(side, pitch=100.0):
    row, column = np.divmod(np.arange(side * side), side)
    return pitch * np.column_stack([column + row % 2 / 2, row * np.sqrt(3) / 2])


def cells(count, width=3000.0):
    return np.random.default_rng(count).uniform(0, width, (count, 2))


def smooth_fields(positions, reach, count, rng, share=0.8):
    """Independent fields of variance 1, of which `share` is white noise blurred over `reach`."""
    noise = rng.standard_normal((len(positions), count))
    if not reach:
        return noise
    at = np.rint(positions / (reach / 2)).astype(int) + 8
    blurred = gaussian_filter(rng.standard_normal((*(at.max(axis=0) + 9), count)), (2, 2, 0))
    return np.sqrt(share * 16 * np.pi) * blurred[at[:, 0], at[:, 1]] + np.sqrt(1 - share) * noise


@pytest.mark.parametrize("positions", [lattice(40), cells(2000), lattice(15)], ids=["spots", "cells", "few"])
@pytest.mark.parametrize("reach", [0, 100, 250, 400])
def test_independent_fields_are_significant_at_the_nominal_rate(positions, reach):
    fields = smooth_fields(positions, reach, 500, np.random.default_rng(reach))
    space = SpatialVariance(positions)
    products = space.products(fields[:, :80], fields[:, 80:160])
    assert 0.015 < (products.p < 0.05).mean() < 0.065
    assert (products.p < 0.001).mean() < 0.0025
    if np.ptp(positions[:, 0]) > 10 * reach:  # a narrower tissue cannot show how far a field reaches
        assert 0.01 < (space.sums(fields).p < 0.05).mean() < 0.1
    if reach:
        assert (np.abs(products.correlation) * np.sqrt(len(positions)) > 1.96).mean() > 0.2


def test_related_fields_and_a_raised_mean_are_found():
    positions, rng = lattice(50), np.random.default_rng(0)
    one, other = np.split(smooth_fields(positions, 100, 80, rng), 2, axis=1)
    space = SpatialVariance(positions)
    assert (np.diag(space.products(one, 0.35 * one + other).p) < 0.01).mean() > 0.9
    assert (space.sums(one + 0.35).p < 0.01).mean() > 0.85


def test_the_inflation_is_that_of_the_true_covariance():
    positions = cells(1200)
    covariance = 0.7 * np.exp(-cdist(positions, positions) / 150) + 0.3 * np.eye(1200)
    fields = np.linalg.cholesky(covariance) @ np.random.default_rng(0).standard_normal((1200, 200))
    centred = covariance - covariance.mean(axis=0) - covariance.mean(axis=1)[:, None] + covariance.mean()
    exact = 1200 * (centred**2).sum() / np.trace(centred) ** 2
    inflation = SpatialVariance(positions).autocovariances(fields).inflation()
    assert inflation[np.triu_indices(200, 1)].mean() == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("positions", [lattice(23), cells(700), np.zeros((5, 2)), np.ones((1, 2))])
def test_the_rings_hold_every_pair_of_spots_once(positions):
    assert SpatialVariance(positions)._blocks[0].pairs.sum() == len(positions) ** 2


@pytest.mark.parametrize("adjacent", [True, False])
def test_the_cuts_of_a_block_keep_the_nominal_rate_whether_or_not_they_share_their_fields(adjacent):
    rng, cut = np.random.default_rng(0), np.repeat(range(3), 900)
    positions = np.vstack([lattice(30) + shift for shift in (0, 30, 70)])
    fields = smooth_fields(positions + (0 if adjacent else 4000) * cut[:, None], 150, 300, rng)
    space = SpatialVariance(positions, cut, np.zeros(2700))
    assert 0.02 < (space.products(fields[:, :60], fields[:, 60:120]).p < 0.05).mean() < 0.065
    assert 0.015 < (space.sums(fields).p < 0.05).mean() < 0.08
    apart = SpatialVariance(positions, cut).products(fields[:, :60], fields[:, 60:120])
    assert ((apart.p < 0.05).mean() > 0.15) == adjacent


def test_fields_that_vary_in_one_patch_only_stay_quiet():
    positions, rng = lattice(40), np.random.default_rng(1)
    spread = np.where(np.hypot(*(positions - 1500).T) < 800, 1, 0.1)[:, None]
    one, other = np.split(spread * smooth_fields(positions, 150, 120, rng), 2, axis=1)
    assert (SpatialVariance(positions).products(one, other).p < 0.05).mean() < 0.08


def test_order_unit_and_the_levels_of_sections_change_nothing():
    rng, positions = np.random.default_rng(2), np.vstack([lattice(20), cells(500)])
    sections, fields = np.repeat(["b", "a"], [400, 500]), smooth_fields(positions, 200, 6, rng)
    first, second = np.triu_indices(6, 1)
    space, order = SpatialVariance(positions, sections), rng.permutation(900)
    moved = SpatialVariance(positions[order] / 8, sections[order])
    shifted = (fields + 5 * (sections == "a")[:, None])[order]
    whole, listed = space.products(fields), moved.pair_products(shifted, first, second)
    for name in ("total", "variance", "degrees", "correlation", "spots"):
        assert getattr(listed, name) == pytest.approx(getattr(whole, name)[first, second], rel=1e-4)
    assert moved.sums(shifted).variance == pytest.approx(space.sums(fields).variance, rel=1e-4)


def test_a_constant_field_is_untested():
    fields = np.column_stack([np.ones(100), np.arange(100)])
    space = SpatialVariance(lattice(10))
    assert np.isnan([space.products(fields).p[0, 1], space.sums(fields).p[0]]).all()


def test_joint_degrees_are_welchs():
    assert joint_degrees(np.array([1.0, 3.0]), np.array([4, 9])) == pytest.approx(16 / (1 / 4 + 1))
