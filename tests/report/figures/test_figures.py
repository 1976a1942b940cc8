import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

from svgmrf.report import figures
from svgmrf.report.catalogue import figure_names
from svgmrf.report.figures.style import plain, rc_settings
from svgmrf.report.results import load_results
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_REGIONS
from tests.report.synthetic import OPTIONAL, write_results

# A missing glyph or a collapsed layout only warns.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def house_style():
    with matplotlib.rc_context(rc_settings()):
        yield


def test_every_figure_is_written_as_pdf_and_png(full):
    for name in figures.DRAW:
        assert (full.folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(full.folder / "figures" / f"{name}.png") as image:
            assert image.convert("L").getextrema()[0] < 100


def test_files_are_the_same_again_whatever_the_users_matplotlib_settings(full, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "figure_names", lambda _: ["phate", "strongest_edges"])
    with matplotlib.rc_context({"text.parse_math": True, "lines.linewidth": 9}):
        written = figures.draw_figures(full.results, tmp_path)
    assert len(written) == 4
    for path in written:
        assert path.read_bytes() == (full.folder / "figures" / path.name).read_bytes()


def test_strongest_edges_show_sign_stability_degree_and_region(full):
    region = HOSTILE_REGIONS[1]
    edges = read_table(full.folder / "networks/edges.tsv")
    edges = edges.merge(read_table(full.folder / "networks/stability.tsv")).query("region == @region")
    top = edges.loc[edges["partial_correlation"].abs().nlargest(15).index]
    panel = figures.DRAW["strongest_edges"](full.results).axes[1]
    lines, nodes = panel.collections
    negative, fragile = list(top["partial_correlation"] < 0), list(top["stability"] < 0.8)
    assert any(negative) and any(fragile)
    assert [dashes is not None for _, dashes in lines.get_linestyle()] == negative
    assert [colour[:3].mean() > 0.5 for colour in lines.get_color()] == fragile
    assert {to_hex(colour) for colour in nodes.get_facecolor()} == {full.results.colours[region]}
    names = [text.get_text() for text in panel.texts]
    assert set(names) == {*top["gene_a"], *top["gene_b"]}
    degrees = [(edges[["gene_a", "gene_b"]] == name).sum().sum() for name in names]
    assert np.array_equal(np.sign(np.diff(nodes.get_sizes())), np.sign(np.diff(degrees)))


def test_deltacon_cells_stand_under_their_regions(full):
    matrix = figures.DRAW["deltacon"](full.results).axes[0]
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


@pytest.mark.parametrize(
    ("options", "optional", "absent"),
    [
        ({"regions": ["all"], "own_labels": True}, OPTIONAL, {"phate", "deltacon", "base_network"}),
        ({"edges": 0, "image": False}, set(), {"strongest_edges", "hubs", "go", "cell_types", "deltacon"}),
        (
            {"regions": list("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), "sections": "vw", "edges": 1},
            set(),
            {"hubs"},
        ),
    ],
    ids=["one region", "no edges", "26 regions"],
)
def test_unusual_runs_get_the_figures_that_they_can_have(tmp_path, monkeypatch, options, optional, absent):
    monkeypatch.setattr("svgmrf.report.figures.style.MAX_PANELS", 13)
    results = load_results(write_results(tmp_path, **options), optional)
    names = figure_names(results)
    assert "regions" in names and absent.isdisjoint(names)
    for name in names:
        figure = figures.DRAW[name](results)
        assert all(np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all() for ax in figure.axes)
