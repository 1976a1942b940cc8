"""The counts that the page holds, unpacked here as the browser unpacks them."""

import numpy as np
import pytest

from svgmrf.report import page
from svgmrf.report.page import maps, views
from tests.report.building import build, scattered_cells


def counts_of(report):
    """By gene, its counts in each dot; None where it is left out."""
    n_dots, values, found = len(report.data("dots")["x"]), np.array(report.data("data")["counts"]), {}
    for gene, line in zip(report.data("data")["genes"], report.lines("counts"), strict=True):
        found[gene] = None
        if line is not None:
            skips, codes = np.frombuffer(line, np.uint8).reshape(2, -1).astype(int)
            found[gene] = np.bincount(np.cumsum(skips + 1) - 1, values[codes], n_dots)
    return found


def with_room(monkeypatch, size):
    monkeypatch.setattr(page, "PAGE_BYTES", 0)
    monkeypatch.setattr(views, "_LEAST_BYTES", size)


def test_every_gene_comes_back_exactly_up_to_63_and_within_3_percent_above(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "_GENES_AT_A_TIME", 7)
    adata = scattered_cells()
    # Sections that take turns, cells without a region, and skips too long for a byte.
    adata.obs["section"] = np.resize(["b", "a"], adata.n_obs)
    adata.obs.loc[adata.obs_names[100:140], "region"] = None
    truth = adata.X.toarray()
    truth[:, 8:10] = 0
    truth[[0, 512, 1066, 2999], 8] = 7
    adata.X = type(adata.X)(truth)
    report = build(tmp_path, adata)
    order = np.concatenate([section.rows for section in report.results.tissue.sections])
    truth = truth[adata.obs["region"].notna()][order]
    found = np.column_stack(list(counts_of(report).values()))
    assert len(report.data("dots")["sections"]) == 2
    assert np.array_equal(found[truth < 64], truth[truth < 64])
    assert found[truth >= 64] == pytest.approx(truth[truth >= 64], rel=0.03)
    assert report.data("dots")["depth"] == truth.sum(axis=1).tolist()
    assert "What this page holds" not in report.text


def test_genes_that_do_not_fit_are_named_and_the_setting_adds_them(tmp_path, monkeypatch):
    with_room(monkeypatch, 50_000)
    report = build(tmp_path, scattered_cells())
    left_out = [gene for gene, counts in counts_of(report).items() if counts is None]
    assert 5 < len(left_out) < 35 and report.data("table-left_out")[0]["values"] == left_out
    assert f"{len(left_out)} genes of 40 have no map here" in report.text

    asked = build(tmp_path, scattered_cells(), genes=[left_out[-1].lower(), "HER2"])
    assert counts_of(asked)[left_out[-1]].sum() == scattered_cells()[:, left_out[-1]].X.sum()
    assert "names HER2, which these data do not measure" in asked.text


def test_cells_are_pooled_into_squares_that_keep_the_counts_and_the_pattern(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "_MOST_DOTS", 500)
    monkeypatch.setattr(maps, "_SPOTS_AT_A_TIME", 700)
    adata = scattered_cells()
    report = build(tmp_path, adata)
    dots, found = report.data("dots"), counts_of(report)
    assert 200 < len(dots["x"]) <= 500 and "pool neighbouring" in report.text
    assert found["G0"].sum() == adata[:, "G0"].X.sum() and sum(dots["depth"]) == adata.X.sum()
    x = np.array(dots["x"]) / max(dots["x"])
    assert found["G1"][x < 0.4].min() > 100 and not found["G1"][x > 0.6].any()
