import re
from itertools import chain

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

import svgmrf as sv
from svgmrf.report import drawing
from svgmrf.report.catalogue import FIGURES, figure_names
from svgmrf.report.figures.style import plain, rc_settings, region_name
from svgmrf.report.notebook import checked_results
from svgmrf.support.home import PACKAGE
from tests.report.building import HOSTILE_REGIONS, scattered_cells

# A missing glyph or a collapsed layout only warns.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def house_style():
    with matplotlib.rc_context(rc_settings()):
        yield


def further_results():
    """Of the steps that the cohort lacks, one after the other."""
    adata = scattered_cells(900, 70)
    adata.obs["side"], adata.obs["kind"] = adata.obs.pop("region"), np.resize(["a", "a", "b"], adata.n_obs)
    sv.tl.regions(adata, k_min=2, k_max=3, min_spots=30, unit_um=1)
    sv.tl.cell_types(adata, reference=adata.copy(), label="side")
    sv.tl.distance(adata, structure="left", column="side", inside=True)
    yield adata
    sv.tl.choose_cells(adata, column="kind", labels=["a"])
    sv.tl.spatial_genes(adata)
    sv.tl.spillover(adata)
    yield adata


def test_every_figure_is_written_as_pdf_and_png(full, folder_v3, tmp_path, monkeypatch):
    folders = dict.fromkeys(figure_names(full.results), full.folder / "figures")
    for adata in chain([full.results.source.adata, sv.load(folder_v3)], further_results()):
        results = checked_results(adata, "regions", None)
        left = [
            name
            for name, own in FIGURES.items()
            if name not in folders and (own.has_content(results) or own.has_more(results))
        ]
        monkeypatch.setattr(drawing, "figure_names", lambda _, left=left: left)
        drawing.draw_figures(results, tmp_path)
        folders |= dict.fromkeys(left, tmp_path)
    assert set(FIGURES) - set(folders) == set()
    for name, folder in folders.items():
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(folder / f"{name}.png") as image:
            assert image.convert("L").getextrema()[0] < 100


def test_every_figure_is_on_the_page_and_says_how_to_read_it(full):
    shown = re.findall(r"How to read it\. \w.{40,}? figures/(\w+)\.pdf", full.text)
    assert sorted(shown) == sorted(figure_names(full.results))
    sections = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE / "results").rglob("*.j2"))
    explained = set(re.findall(r'call figure\("(\w+)"[^\n]*?%}\s*(?!{% endcall)\S', sections))
    assert set(FIGURES) - explained == {"link_tests"}  # which only `sv.pl` draws


def test_files_are_the_same_again_whatever_the_users_settings_and_cores(full, tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "figure_names", lambda _: ["depth_by_region", "deltacon"])
    with matplotlib.rc_context({"text.parse_math": True, "lines.linewidth": 9}):
        written = drawing.draw_figures(full.results, tmp_path)
    assert len(written) == 4
    for path in written:
        assert path.read_bytes() == (full.folder / "figures" / path.name).read_bytes()


def test_strongest_edges_show_sign_stability_degree_and_programme(folder_v3):
    results = checked_results(sv.load(folder_v3), "regions", None)
    edges = results.edges[results.edges["region"] == results.regions[0]]
    top = edges.loc[edges["partial_correlation"].abs().nlargest(15).index]
    (panel,) = FIGURES["strongest_edges"].draw(results, region=results.regions[0]).axes
    drawn = {collection.get_label(): collection for collection in panel.collections}
    lines, nodes = drawn["_edges"], drawn["_genes"]
    assert [dashes is not None for _, dashes in lines.get_linestyle()] == list(top["partial_correlation"] < 0)
    assert [colour[:3].min() > 0.55 for colour in lines.get_color()] == list(top["stability"] < 0.8)
    names = [text.get_text() for text in panel.texts]
    assert set(names) == {*top["gene_a"], *top["gene_b"]}
    colours = results.programme_of.map(results.programmes["colour"])
    drawn_in = dict(zip(names, map(to_hex, nodes.get_facecolor()), strict=True))
    assert {drawn_in[gene] == colour for gene, colour in colours.items() if gene in drawn_in} == {True}
    degrees = [(edges[["gene_a", "gene_b"]] == name).sum().sum() for name in names]
    assert np.array_equal(np.sign(np.diff(nodes.get_sizes())), np.sign(np.diff(degrees)))


def test_deltacon_cells_stand_under_their_regions(full):
    matrix = FIGURES["deltacon"].draw(full.results).axes[0]
    similarity = full.results.deltacon.set_index(["region_a", "region_b"])["similarity"]
    assert len(matrix.texts) == 3
    for text in matrix.texts:
        column, row = map(int, text.get_position())
        assert text.get_text() == f"{similarity[HOSTILE_REGIONS[column], HOSTILE_REGIONS[row + 1]]:.2f}"


def test_names_stay_apart_without_their_glyphs_and_a_regions_is_never_cut(folder_v3):
    assert plain("$x^$\n<b>") == "$x^$ <b>"
    assert plain("\U000f0001") != plain("\U000f0002")
    long = [plain(f"{'tumour edge ' * 9}{end}") for end in "AB"]
    assert long[0] != long[1] and len(long[0]) == 24
    assert region_name("the invasive edge of the second tumour").split() == [
        "the",
        "invasive",
        "edge",
        "of",
        "the",
        "second",
        "tumour",
    ]
    results = checked_results(sv.load(folder_v3), "regions", None)
    assert f"Region {region_name('1', results, 80)}" == results.region_title("1")
    assert region_name("1", results, 8) == "Region 1"


def test_a_patient_is_not_found_for_a_name_that_holds_theirs(full):
    results = checked_results(full.results.source.adata, "regions", None)
    results.table("shared_programmes")[["found_in", "found_patients"]] = [1, "p10"]
    (panel,) = FIGURES["shared"].draw(results, panel="programmes").axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["$p_$", "p1", "p10"]
    assert (panel.collections[0].get_facecolor()[-3:, 0] < 0.5).tolist() == [False, False, True]


@pytest.mark.parametrize("regions", [1, 26])
def test_one_region_or_many_get_the_figures_that_they_can_have(regions):
    adata = scattered_cells(300)
    adata.obs["region"] = (np.arange(300) % regions).astype(str)
    results = checked_results(adata, "regions", None)
    assert figure_names(results) == ["regions", "depth", "depth_by_region"]
    for name in figure_names(results):
        assert all(
            np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all() for ax in FIGURES[name].draw(results).axes
        )
