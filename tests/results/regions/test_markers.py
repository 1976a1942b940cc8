import numpy as np

from svgmrf.results.regions.markers import region_markers
from tests.planted_regions import as_cohort, two_sections

NAMES = np.array(["L2/3", "007", "NA", "=1+1"])


def test_planted_genes_lead_their_regions():
    cohort, regions = two_sections()
    markers = region_markers(cohort, NAMES[regions])
    for region, name in enumerate(NAMES):
        top = markers[(markers["region"] == name) & (markers["rank"] <= 10)]
        assert set(top["gene"]) == {f"g{10 * region + number}" for number in range(10)}
        np.testing.assert_allclose(top["log2_fold_change"], np.log2(3), atol=0.35)
    assert markers["rank"].max() <= 25


def test_scores_and_shares_equal_a_dense_computation():
    cohort, regions = two_sections()
    markers = region_markers(cohort, NAMES[regions]).query("region == 'NA'")
    counts = cohort.X.toarray()
    totals = counts.sum(axis=1, keepdims=True)
    counts = counts[:, cohort.var_names.get_indexer(markers["gene"])]
    shares, variances = [], []
    for side, column in ((regions == 2, "share_inside"), (regions != 2, "share_outside")):
        np.testing.assert_allclose(markers[column], (counts[side] > 0).mean(axis=0))
        # The jackknife gives the variance without its formula.
        left_out = (counts[side].sum(axis=0) - counts[side]) / (totals[side].sum() - totals[side])
        variances.append((side.sum() - 1) * left_out.var(axis=0))
        shares.append(counts[side].sum(axis=0) / totals[side].sum())
    np.testing.assert_allclose(markers["score"], (shares[0] - shares[1]) / np.sqrt(sum(variances)), rtol=0.02)


def test_depth_alone_makes_no_marker():
    deep = np.arange(600) < 300
    rates = np.where(deep, 6, 1)[:, None] * np.geomspace(0.05, 1, 300)
    markers = region_markers(as_cohort(np.random.default_rng(0).poisson(rates), ["a"] * 600), deep)
    assert markers["score"].max() < 4


def test_one_region_has_no_markers():
    cohort, regions = two_sections()
    markers = region_markers(cohort, np.full(cohort.n_obs, "all"))
    assert markers.empty
    assert list(markers) == list(region_markers(cohort, regions))
