import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

from benchmarks.agreement import rctd_agreement
from svgmrf.errors import InputError
from svgmrf.results.cell_types.profiles import check_reference
from svgmrf.results.cell_types.step import by_region, deconvolve

TYPES = ["007", "=1+1", "L2/3", "region"]
SYMBOLS = [f"GENE{i}X" for i in range(300)]


def simulate(cells=(60, 60, 60, 60)):
    """Spots on a platform with an efficiency for each gene, their reference, and the true proportions."""
    rng = np.random.default_rng(0)
    profiles, labels = rng.dirichlet(np.full(300, 0.4), 4), np.repeat(range(4), cells)
    reference = AnnData(
        sparse.csr_matrix(rng.poisson(2000 * profiles[labels])),
        obs=pd.DataFrame({"cell_type": np.array(TYPES)[labels]}).rename(index=str),
        var=pd.DataFrame({"symbol": SYMBOLS}, index=SYMBOLS),
    )
    truth = rng.dirichlet(np.full(4, 0.5), 50)
    counts = rng.poisson(3000 * truth @ profiles * rng.lognormal(0, 0.7, 300))
    obs = pd.DataFrame(
        {"section": "NA", "barcode": [f"s{i}" for i in range(50)], "total_counts": counts.sum(1)}
    )
    var = pd.DataFrame({"symbol": SYMBOLS}, index=[f"id{i}" for i in range(300)])
    return AnnData(sparse.csr_matrix(counts), obs=obs.rename(index=str), var=var), reference, truth


def test_agrees_with_spacexr(shared):
    found = rctd_agreement(shared / "data")
    assert found["median_correlation"] >= 0.97
    assert found["same_dominant_type"] >= 0.8


def test_planted_proportions_come_back_on_any_number_of_threads():
    cohort, reference, truth = simulate()
    reference = reference[:, ::-1].copy()
    table, warnings = deconvolve(cohort, reference, seed=0, threads=1)
    assert (list(table), warnings) == (["section", "barcode", *TYPES], [])
    assert table[TYPES].sum(axis=1).to_numpy() == pytest.approx(1)
    assert np.abs(table[TYPES].to_numpy() - truth).mean() < 0.03
    assert table.equals(deconvolve(cohort, reference, seed=0, threads=2)[0])


@pytest.mark.parametrize("shallow", [3, 50])
def test_shallow_spots_have_no_row(shallow):
    cohort, reference, _ = simulate()
    cohort.obs.loc[cohort.obs_names[:shallow], "total_counts"] = 99
    table, (warning,) = deconvolve(cohort, reference, seed=0, threads=1)
    assert table["barcode"].tolist() == cohort.obs["barcode"].tolist()[shallow:]
    assert warning.startswith(f"{shallow} of 50 spots")
    summary = by_region(table, cohort.obs.assign(region="1"))
    assert list(summary) == ["region", "cell_type", "proportion"]
    assert len(summary) == (4 if len(table) else 0)


def test_a_rare_type_is_dropped_with_a_warning():
    cohort, reference, _ = simulate(cells=(25, 60, 24, 60))
    table, warnings = deconvolve(cohort, reference, seed=0, threads=1)
    assert list(table)[2:] == ["007", "=1+1", "region"]
    assert warnings == check_reference(reference, cohort.var, "cells.h5ad")
    assert "L2/3 (24)" in warnings[0]


def test_a_reference_matches_by_id_or_in_another_case():
    cohort, reference, _ = simulate()
    reference.var = pd.DataFrame({"symbol": cohort.var_names}, index=cohort.var_names)
    assert check_reference(reference, cohort.var, "cells.h5ad") == []
    reference.var = pd.DataFrame({"symbol": [s.title() for s in SYMBOLS]}).rename(index=str)
    assert "another species" in check_reference(reference, cohort.var, "cells.h5ad")[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda cells: cells[:, :30], "shares only 30 genes"),
        (lambda cells: cells[:70], "needs two cell types"),
        (
            lambda cells: AnnData(np.ones(cells.shape), obs=cells.obs, var=cells.var),
            "tell its cell types apart",
        ),
        (lambda cells: AnnData(cells.X, obs=cells.obs.replace("007", "barcode"), var=cells.var), "'barcode'"),
    ],
)
def test_a_useless_reference_is_refused(spoil, cause):
    cohort, reference, _ = simulate()
    with pytest.raises(InputError, match=rf"cells\.h5ad: .*{cause}"):
        check_reference(spoil(reference), cohort.var, "cells.h5ad")


def test_regions_average_their_own_spots():
    keys = {"section": ["a", "a", "b"], "barcode": ["x", "y", "x"]}
    proportions = pd.DataFrame(keys | {"region": [1, 0.5, 0.2], "T": [0, 0.5, 0.8]})
    spots = pd.DataFrame(keys | {"region": ["1", "1", "NA"]})[::-1]
    assert by_region(proportions, spots).to_numpy().tolist() == [
        ["1", "region", 0.75],
        ["1", "T", 0.25],
        ["NA", "region", 0.2],
        ["NA", "T", 0.8],
    ]
