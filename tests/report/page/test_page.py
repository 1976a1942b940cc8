"""The page's text and size, without a browser."""

import re

import numpy as np
from PIL import Image

import svgmrf as sv
from svgmrf.report.catalogue import PARTS
from svgmrf.report.page import images, write_report
from svgmrf.report.page.evidence import EVIDENCE
from svgmrf.report.page.tables import listed_tables
from tests.report.building import build, scattered_cells


def test_a_caution_stands_beside_the_result_that_gave_it(folder_v2):
    page = build(folder_v2, sv.load(folder_v2)).source
    parts = dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page, flags=re.S))
    for words, part in (("is very shallow", "findings"), ("genes tested vary in space", "checks")):
        assert [name for name, text in parts.items() if words in text] == [part]


def test_every_link_within_the_page_has_its_place(full, plain):
    for report in (full, plain):
        places = set(re.findall(r'href="#([\w-]+)"', report.source))
        assert len(places) > 7 and places - set(re.findall(r' id="([\w-]+)"', report.source)) == set()


def test_no_two_results_give_a_table_or_a_figure_the_same_name():
    for kind in ("listings", "figures"):
        names = [name for part in PARTS.values() for name in getattr(part, kind)]
        assert len(names) == len(set(names))


def test_an_effect_lies_within_its_interval_also_where_its_sides_were_exchanged(full):
    tables = [table.rows for table in listed_tables(full.results, EVIDENCE).values() if "low" in table.rows]
    assert len(tables) > 6
    for rows in tables:
        effect = rows.iloc[:, rows.columns.get_loc("low") - 1]
        assert not ((effect < rows["low"]) | (effect > rows["high"])).any(), list(rows)


def test_the_same_results_give_the_same_page(full, tmp_path):
    write_report(full.results, full.folder / "figures", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == full.path.read_bytes()


def test_methods_follow_the_run_and_cite_only_what_it_used(full, plain, folder_v3):
    stored = build(folder_v3, sv.load(folder_v3))
    assert "Smyth GK" in full.text and "Smyth GK" not in plain.text
    assert "labels that we supplied" in full.text and "labels that we supplied" not in stored.text
    number = re.search(r"varimax \[(\d+)\]", stored.text)[1]
    assert f'id="reference-{number}">Kaiser HF' in stored.source


def test_cells_are_called_cells_and_empty_results_are_said_to_be_empty(plain, full):
    assert "3,000 cells from" in plain.text and not re.search(r"\b[Ss]pots?\b", plain.text)
    assert "No programme was found" in plain.text and "No region has a hub" in plain.text
    for report in (plain, full):
        assert not re.search(r"\b(nan|None)\b(?! (supports|of))", report.text)


def test_one_region_is_compared_with_nothing_and_a_step_that_has_not_run_is_named(tmp_path):
    adata = scattered_cells(300)
    adata.obs["region"] = "tumour"
    text = sv.pl.report(adata, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1 region</b>" in text and "sv.tl.programmes" in text
    assert not any(words in text for words in ["differs between regions?", "Choose two regions"])


def test_a_capped_table_says_so(full, tmp_path, monkeypatch):
    listings = PARTS["regions"].listings
    monkeypatch.setitem(listings, "markers", listings["markers"]._replace(cap=20))
    assert f"holds the 20 best of {len(full.results.markers)} rows" in build(tmp_path, full.results).text


def test_a_heavy_figure_is_shrunk_and_all_together_keep_to_their_budget(full, tmp_path, monkeypatch):
    noise = np.random.default_rng(0).integers(0, 256, (1000, 1000, 3), dtype=np.uint8)
    Image.fromarray(noise).save(tmp_path / "noise.png", dpi=(150, 150), compress_level=0)
    assert len(images.embedded_figures({"noise": tmp_path / "noise.png"})["noise"]["src"]) < 1_100_000
    monkeypatch.setattr(images, "ALL_FIGURES_BYTES", 30_000)
    paths = {
        name: full.folder / "figures" / f"{name}.png" for name in ("depth_by_region", "depth", "regions")
    }
    assert sum(path.stat().st_size for path in paths.values()) > 60_000
    assert sum(len(figure["src"]) for figure in images.embedded_figures(paths).values()) < 41_000
