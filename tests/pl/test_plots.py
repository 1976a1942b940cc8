import inspect

import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import svgmrf as sv
from svgmrf.errors import InputError
from svgmrf.report.catalogue import FIGURES
from tests.report.synthetic import MADE_UP_FIGURES


def titles(axes):
    return [ax.get_title("left") for ax in np.ravel(axes)]


def test_every_figure_has_a_function_with_help():
    assert set(sv.pl.__all__) == {*FIGURES, "networks", "report"}
    for name in sv.pl.__all__:
        function = getattr(sv.pl, name)
        lines = inspect.getdoc(function).splitlines()
        assert {"Parameters", "Returns", "Examples", *inspect.signature(function).parameters} <= set(lines)


@pytest.mark.parametrize("name", MADE_UP_FIGURES)
def test_each_draws_in_one_given_axis(loaded, name):
    figure, ax = pyplot.subplots()
    assert getattr(sv.pl, name)(loaded, ax=ax) is ax
    assert ax.has_data() and pyplot.get_fignums() == [figure.number]
    # A name such as `$x^$` is no mathematics, whatever the axes were made with.
    assert not any(text.get_parse_math() for text in figure.findobj(pyplot.Text) if "$" in text.get_text())


def test_keywords_pick_the_panels_for_several_axes(loaded):
    _, axes = pyplot.subplots(1, 3)
    assert sv.pl.programmes(loaded, programme=["P3", "P1"], section="B", ax=axes) is axes
    assert [title[:2] for title in titles(axes)] == ["P3", "P1", ""]
    assert titles(sv.pl.networks(loaded, region="007").axes) == ["Region 007"]
    assert titles(sv.pl.regions(loaded, ax=pyplot.subplots(1, 2)[1])) == ["A", "B"]
    pair = sv.get.coupled_pairs(loaded).iloc[2]
    assert titles(sv.pl.patients(loaded, pair=pair[["gene_b", "gene_a"]]).axes) == [" – ".join(pair[:2])]
    with pytest.raises(InputError, match="'P1', 'P2'"):
        sv.pl.programmes(loaded, programme="P9")
    with pytest.raises(TypeError, match="colour"):
        sv.pl.regions(loaded, colour="red")


def test_a_map_is_red_where_the_programme_is_high(loaded):
    ax = sv.pl.programmes(loaded, programme="P1", section="A", ax=pyplot.subplots()[1])
    (image,) = ax.images
    left, right, bottom, top = image.get_extent()
    own = loaded[loaded.obs["section"] == "A"]
    x, y = (own.obsm["spatial"] / 2).T
    pixels = image.get_array()
    rows, columns = (y - top) / (bottom - top) * len(pixels), (x - left) / (right - left) * pixels.shape[1]
    red, _, blue, _ = pixels[rows.astype(int), columns.astype(int)].T
    assert np.array_equal(red > blue, own.obs["region"] == "007")


def test_the_users_settings_stay_and_do_not_reach_our_figure(loaded):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(matplotlib.rcParams)
        figure = sv.pl.depth_by_region(loaded)
        assert dict(matplotlib.rcParams) == before
        figure.canvas.draw()
    assert pyplot.gcf() is figure and figure.axes[0].xaxis.label.get_size() == 9


def test_a_notebook_shows_each_figure_once(folder):
    cells = [
        f"import svgmrf as sv; adata = sv.load({str(folder)!r}); sv.pl.choice_of_k(adata, panel='fit')",
        "sv.pl.degrees(adata); figure = sv.pl.region_alternatives(adata, k=2)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300).execute()
    shown = [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in notebook.cells]
    assert shown == [1, 2]
