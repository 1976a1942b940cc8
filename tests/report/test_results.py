import numpy as np
import pandas as pd
import pytest

from svgmrf.report.canvas import alternative_colours, spot_colours
from svgmrf.report.results import Results, load_results, percent
from svgmrf.report.tissue import read_tissue
from svgmrf.results.comparison.differential_edges.report import top_differences
from svgmrf.results.networks.pairs.report import varied_pairs
from svgmrf.results.programmes.report import varied_calls
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_REGIONS


def test_optional_files_of_an_older_run_are_ignored(full):
    results = load_results(full.folder, set())
    assert not results.has_stability
    assert not results.edges["fragile"].any()
    stale = [results.differential, results.deltacon_scale, results.proportions, results.cell_types]
    assert all(table is None for table in stale)


def test_spots_are_matched_to_counts_by_barcode_not_by_row(full):
    tissue = full.results.tissue
    ((_, values),) = tissue.expression(np.array([0]))
    assert np.array_equal(values.toarray().ravel() > 0, tissue.spots["region"] == HOSTILE_REGIONS[0])


def test_spots_land_on_their_pixels_in_the_image(full):
    (section,) = full.results.tissue.sections
    pixels = 2 * full.results.tissue.spots[["x_um", "y_um"]].to_numpy() + 400
    assert section.xy / section.microns_per_pixel == pytest.approx(pixels * 60 / 3600)
    assert section.pitch == pytest.approx(100, rel=1e-3)


def test_an_edge_at_the_threshold_is_stable(full):
    stability = read_table(full.folder / "networks/stability.tsv")["stability"]
    assert (stability == 0.8).any()
    assert (~full.results.edges["fragile"]).sum() == (stability >= 0.8).sum()


def test_top_differences_pass_the_test_and_put_depth_last(full):
    top = top_differences(full.results, 1000)
    assert (top["adjusted_p"] < 0.05).all()
    assert top["depth_confounded"].any()
    assert top["depth_confounded"].is_monotonic_increasing
    assert top.loc[~top["depth_confounded"], "difference"].abs().is_monotonic_decreasing
    assert not top.duplicated(["gene_a", "gene_b"]).any()


def test_percentages_never_round_to_none_or_all():
    shares = [0, 0.0004, 0.034, 0.5, 0.998, 1]
    assert [percent(share) for share in shares] == ["0%", "under 0.1%", "3.4%", "50%", "over 99%", "100%"]


def test_an_alternative_keeps_the_colours_of_the_regions_that_it_matches(full):
    results = full.results
    renamed = results.tissue.spots["region"].map(dict(zip(HOSTILE_REGIONS, "cab", strict=True)))
    renamed[renamed.index[renamed == "c"][:5]] = "a new part"
    is_same = (alternative_colours(results, renamed) == spot_colours(results)).all(axis=1)
    assert np.array_equal(is_same, renamed != "a new part")


def test_one_gene_cannot_fill_the_list_of_pairs():
    pairs = pd.DataFrame({"gene_a": list("AAABXY"), "gene_b": list("BCDCYZ")})
    assert list(varied_pairs(pairs, 4).index) == [0, 1, 3, 4]


def test_release_1_calls_still_read_a_tissue_and_make_results(full):
    tissue = read_tissue(full.folder / "results.h5ad", read_table(full.folder / "regions/spots.tsv"))
    assert np.array_equal(tissue.sections[0].xy, full.results.tissue.sections[0].xy)
    assert next(tissue.expression(np.array([0])))[1].nnz == (tissue.spots["region"] == "007").sum()
    assert Results(run=full.results.run, tissue=tissue).colours == full.results.colours


def test_one_region_cannot_fill_the_list_of_differences_but_unstable_programmes_stay_last():
    calls = pd.DataFrame(
        {"programme": list("ABCBD"), "stronger": list("11123"), "unstable": [False] * 4 + [True]}
    )
    assert list(varied_calls(calls, 4).index) == [0, 3, 2, 4]
