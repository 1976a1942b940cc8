import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

from svgmrf.report import drawing
from svgmrf.report.catalogue import FIGURES, figure_names
from svgmrf.report.colours import programme_colours
from svgmrf.report.figures.network_panels import NO_PROGRAMME
from svgmrf.report.figures.style import plain, rc_settings
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_REGIONS
from tests.report.synthetic import MADE_UP_FIGURES, OPTIONAL, in_memory

# A missing glyph or a collapsed layout only warns.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def house_style():
    with matplotlib.rc_context(rc_settings()):
        yield


def test_every_figure_is_written_as_pdf_and_png(full):
    for name in MADE_UP_FIGURES:
        assert (full.folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(full.folder / "figures" / f"{name}.png") as image:
            assert image.convert("L").getextrema()[0] < 100


def test_files_are_the_same_again_whatever_the_users_settings_and_cores(full, tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "figure_names", lambda _: ["phate", "strongest_edges"])
    with matplotlib.rc_context({"text.parse_math": True, "lines.linewidth": 9}):
        written = drawing.draw_figures(full.results, tmp_path)
    assert len(written) == 4
    for path in written:
        assert path.read_bytes() == (full.folder / "figures" / path.name).read_bytes()


def test_strongest_edges_show_sign_stability_degree_programme_and_marks(full):
    edges = read_table(full.folder / "networks/edges.tsv")
    edges = edges[edges["region"] == HOSTILE_REGIONS[1]].merge(
        read_table(full.folder / "networks/stability.tsv")
    )
    top = edges.loc[edges["partial_correlation"].abs().nlargest(15).index]
    panel = FIGURES["strongest_edges"].draw(full.results).axes[1]
    drawn = {collection.get_label(): collection for collection in panel.collections}
    lines, nodes = drawn["_edges"], drawn["_genes"]
    negative, fragile = list(top["partial_correlation"] < 0), list(top["stability"] < 0.8)
    assert any(negative) and any(fragile)
    assert [dashes is not None for _, dashes in lines.get_linestyle()] == negative
    assert [colour[:3].min() > 0.55 for colour in lines.get_color()] == fragile
    names = [text.get_text() for text in panel.texts]
    members = read_table(full.folder / "programmes/genes.tsv").sort_values("loading")
    palette = dict(zip(["P1", "P2", "P4", "P3"], programme_colours(4), strict=True))
    of_gene = dict(zip(members["gene"], members["programme"].map(palette), strict=True))
    assert list(map(to_hex, nodes.get_facecolor())) == [of_gene.get(name, NO_PROGRAMME) for name in names]
    ends = np.array(lines.get_segments())
    assert top["coupled"].any() and top["direct"].any()
    assert np.array_equal(drawn["_coupled"].get_segments(), ends[top["coupled"]])
    assert np.allclose(drawn["_direct"].get_offsets(), ends[top["direct"]].mean(axis=1))
    assert set(names) == {*top["gene_a"], *top["gene_b"]}
    degrees = [(edges[["gene_a", "gene_b"]] == name).sum().sum() for name in names]
    assert np.array_equal(np.sign(np.diff(nodes.get_sizes())), np.sign(np.diff(degrees)))


def test_deltacon_cells_stand_under_their_regions(full):
    matrix = FIGURES["deltacon"].draw(full.results).axes[0]
    similarity = full.results.deltacon.set_index(["region_a", "region_b"])["similarity"]
    assert len(matrix.texts) == 3
    for text in matrix.texts:
        column, row = map(int, text.get_position())
        assert text.get_text() == f"{similarity[HOSTILE_REGIONS[column], HOSTILE_REGIONS[row + 1]]:.2f}"


def test_names_are_short_and_stay_apart_without_their_glyphs():
    assert plain("$x^$\n<b>") == "$x^$ <b>"
    assert plain("\U000f0001") != plain("\U000f0002")
    long = [plain(f"{'tumour edge ' * 9}{end}") for end in "AB"]
    assert long[0] != long[1] and len(long[0]) == 24


def test_without_programmes_genes_have_their_regions_colour():
    results = in_memory(programmes=None, regions="AB")
    (panel,) = FIGURES["strongest_edges"].draw(results, region="B").axes
    assert set(map(to_hex, panel.collections[-1].get_facecolor())) == {results.colours["B"]}


def test_hubs_stand_in_the_order_of_their_score(full):
    region = HOSTILE_REGIONS[1]
    hubs = read_table(full.folder / "hubs/whole_network.tsv").query("region == @region")
    best = hubs[hubs["is_hub"] | (hubs["hub_percentile"] > 90)].nlargest(10, "hub_score")
    (panel,) = FIGURES["whole_network_hubs"].draw(full.results, region=region).axes
    assert [text.get_text() for text in panel.texts[:20:2]] == [plain(gene, 11) for gene in best["gene"]]
    assert not best["degree"].is_monotonic_decreasing


def test_each_patient_is_one_dot_in_each_condition_and_the_call_leads(full):
    values = read_table(full.folder / "patients/programme_values.tsv")
    own = values.query("programme == 'P2' and measure == 'level'").sort_values("condition", kind="stable")
    first, second, *_ = FIGURES["patients"].draw(full.results).axes
    lines, dots, _ = first.collections
    assert first.get_title("left").startswith("P2") and first.texts[0].get_text() == "adjusted p 0.002"
    assert dots.get_offsets()[:, 0].round().tolist() == [0, 0, 0, 1, 1, 1]
    assert dots.get_offsets()[:, 1].tolist() == list(own["value"])
    assert len(lines.get_segments()) == 3
    assert second.texts[0].get_text() == "no clear difference"


def test_a_patient_is_not_found_for_a_name_that_holds_theirs(full):
    (panel,) = FIGURES["shared"].draw(full.results, panel="programmes").axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["$p_$", "p1", "p10"]
    assert (panel.collections[0].get_facecolor()[-3:, 0] < 0.5).tolist() == [False, False, True]


MANY = list("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
NO_CONDITIONS = [("a", ""), ("b", "")]


@pytest.mark.parametrize(
    ("options", "absent"),
    [
        (
            {"regions": ["all"], "own_labels": True, "programmes": 1, "patients": NO_CONDITIONS},
            {"phate", "deltacon", "base_network", "programmes_by_region", "region_alternatives"},
        ),
        (
            {"edges": 0, "image": False, "programmes": 0, "without": OPTIONAL, "cell_areas": [900, np.nan]},
            {"strongest_edges", "hubs", "go", "cell_types", "deltacon", "programmes", "coupled_pairs"},
        ),
        (
            {"regions": MANY, "sections": "vw", "edges": 1, "without": OPTIONAL, "side": 8},
            {"hubs", "patients"},
        ),
    ],
    ids=["one region", "no edges", "26 regions"],
)
def test_unusual_runs_get_the_figures_that_they_can_have(monkeypatch, options, absent):
    for module in ("style", "networks", "hubs"):
        monkeypatch.setattr(f"svgmrf.report.figures.{module}.MAX_PANELS", 13)
    results = in_memory(**options)
    names = figure_names(results)
    assert "regions" in names and absent.isdisjoint(names)
    for name in names:
        figure = FIGURES[name].draw(results)
        assert all(np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all() for ax in figure.axes)
