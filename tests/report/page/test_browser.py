"""The page as a whole, in a browser: its tables, its downloads, and how it fits a screen and paper."""

import json

import numpy as np
import pytest
from PIL import Image

import svgmrf as sv
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_GENES, HOSTILE_REGIONS, HOSTILE_TEXT, analysed_cohort

MEMBERS, MARKERS = "[data-table=members]", "[data-table=markers]"
CHAPTERS = ("findings", "here", "drivers", "differences", "networks", "checks", "methods")


def opened(page, table):
    page.run("document.querySelector(arguments[0]).id = 'table'; ", table)
    page.go("table")
    page.run("document.getElementById('table').removeAttribute('id')")


def n_rows(page, table):
    return int(page.texts(f"{table} output")[0].rpartition(" of ")[2].replace("No row matches", "0"))


def test_the_page_loads_nothing_but_itself(page, full):
    events = [json.loads(entry["message"])["message"] for entry in page.browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    urls = {request["request"]["url"] for request in sent if request["documentURL"] == full.path.as_uri()}
    assert {url for url in urls if not url.startswith("data:")} == {full.path.as_uri()}
    assert "default-src 'none'" in page.find("meta[http-equiv]").get_attribute("content")
    assert page.run("return [...document.images].every((image) => image.naturalWidth > 300)")


def test_names_stay_text(page):
    page.go(region=HOSTILE_REGIONS[1], with_=HOSTILE_REGIONS[2])
    assert page.texts("#view h2 a") == HOSTILE_REGIONS[1:]
    page.go(gene=HOSTILE_GENES["C1QC"])
    assert page.texts("#injected, u, td i, h4 b, figcaption i, header i, .brief i, .brief b") == []
    page.go("findings")
    assert page.browser.title == HOSTILE_TEXT == page.texts("h1")[0]
    assert HOSTILE_TEXT in page.texts(".cautions li")


def test_the_answers_are_on_the_first_screen(page):
    bottoms = page.run(
        "return [...document.querySelectorAll('.answers :is(h2, img, li)')]"
        ".map((node) => node.getBoundingClientRect().bottom + scrollY)"
    )
    assert len(bottoms) > 15 and max(bottoms) < 860


def test_a_table_sorts_pages_and_filters_by_column(page):
    markers = sv.get.markers(analysed_cohort())
    opened(page, MARKERS)
    column = page.texts(f"{MARKERS} th").index("log₂ fold change") + 1

    def shown():
        return [
            float(text.replace("−", "-")) for text in page.texts(f"{MARKERS} tbody td:nth-child({column})")
        ]

    values = sorted(markers["log2_fold_change"])
    page.click(f"{MARKERS} th:nth-child({column}) button")
    assert shown() == pytest.approx(values[::-1][:15], abs=1e-3)
    page.click(f"{MARKERS} th:nth-child({column}) button")
    page.press("Next", MARKERS)
    assert shown() == pytest.approx(values[15:30], abs=1e-3)
    page.type(f"{MARKERS} .filters td:nth-child({column}) input", "> 1.72 <3")
    page.type(f"{MARKERS} .filters td:first-child input", "region 007")
    assert n_rows(page, MARKERS) == len(markers.query("region == '007' and 1.72 < log2_fold_change < 3")) > 0


SEARCHED = """
const columns = [["region_a", "region"], ["region_b", "region"], ["programme", "programme"], ["gene", "gene"]]
  .map(([key, kind], i) => ({ key, kind, values: arguments[0].map((row) => row[i]) }));
const before = { ...data };
const regions = ["Tumour", "CD4 high", "Stroma"].map((name, i) => [["1", "3", "10"][i], name])
  .map(([id, name]) => ({ id, short: `Region ${id}`, title: `Region ${id}: ${name}` }));
const programmes = [{ id: "P1", title: "Macrophages" }, { id: "P10", title: "T cells", marks: "unstable" }];
const byIds = (things) => new Map(things.map((thing) => [thing.id, thing]));
Object.assign(data, { regions, programmes, regionOf: byIds(regions), programmeOf: byIds(programmes) });
data.foldedGenes = new Set(["cd4", "cd44"]);
const tests = searchTests(columns, arguments[1]);
const found = [...arguments[0].keys()].filter((row) => tests.every((test) => test(row)));
Object.assign(data, before);
return found;
"""


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("CD4 region 3", [0]),
        ("macrophage", [0, 2]),
        ("region 1 vs region 3", [0, 1]),
        ("P1", [0, 2]),
        ("Region 10: Stroma", [2]),
        ("unstable", [1]),
    ],
)
def test_a_search_takes_names_as_they_are_shown_and_whole_names_as_meant(page, query, rows):
    table = [["1", "3", "P1", "CD4"], ["3", "1", "P10", "CD44"], ["10", "3", "P1", "CD44"]]
    assert page.run(SEARCHED, table, query) == rows


def test_a_table_is_saved_with_the_rows_that_match_and_no_formula(page, tmp_path):
    opened(page, MEMBERS)
    page.type(f"{MEMBERS} .controls input", "macrophages")
    path = page.saved(tmp_path / "table", "Save TSV", MEMBERS)
    saved = read_table(path)
    members = sv.get.programme_genes(analysed_cohort()).query("programme == @saved.programme[0]")
    assert list(saved["gene"]) == list(members["gene"]) and set(HOSTILE_GENES.values()) <= set(saved["gene"])
    assert list(saved["loading"]) == pytest.approx(list(members["loading"]), abs=1e-4)
    assert saved["programme_name"].str.endswith(" Macrophages").all()
    assert "\t'=1+1\t" in path.read_text(encoding="utf-8")


def test_a_figure_and_a_map_are_saved_as_png(page, full, tmp_path):
    page.go("figure-depth_by_region")
    saved = Image.open(page.saved(tmp_path / "figure", "Save PNG", "#figure-depth_by_region"))
    drawn = Image.open(full.folder / "figures/depth_by_region.png")
    assert np.array_equal(saved.convert("RGB"), drawn.convert("RGB"))
    assert page.run(
        "return [...document.querySelectorAll('figure')].every((own) => own.querySelector('button'))"
    )
    page.go(gene="ERBB2")
    path = page.saved(tmp_path / "map", "Save PNG", "#view .stage")
    assert path.name == "ERBB2.png" and Image.open(path).width == 2400


def test_on_a_phone_nothing_sticks_out_and_figures_keep_their_size(page):
    page.resize(390)
    for place in (
        *CHAPTERS,
        "gene=POSTN",
        "programme=P1",
        "region=007",
        "region=007&with=%E8%85%AB%E7%98%8D",
    ):
        page.go(place)
        page.run("for (const own of document.querySelectorAll('details')) own.open = true")
        assert page.run("return document.documentElement.scrollWidth") <= 390, place
    page.go("checks")
    assert page.find("#figure-depth_by_region img").size["width"] >= 880
    page.run("for (const own of document.querySelectorAll('details')) own.open = false")


def test_paper_gets_every_chapter_and_every_table_with_all_its_columns(page):
    page.resize(718, "print")  # A4, within its margins
    page.run("dispatchEvent(new Event('beforeprint'))")
    tables = page.run(
        """return [...document.querySelectorAll("[data-table]")].map((holder) => {
          const table = holder.querySelector("table");
          return [holder.dataset.table, table.checkVisibility(), table.getBoundingClientRect().right];
        })"""
    )
    page.run("dispatchEvent(new Event('afterprint'))")
    assert len(tables) > 15
    assert [name for name, is_shown, right in tables if not is_shown or not 0 < right <= 718] == []
