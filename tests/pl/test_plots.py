import inspect

import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import svgmrf as sv
from svgmrf.errors import InputError
from svgmrf.report.catalogue import FIGURES, figure_names
from svgmrf.report.notebook import checked_results
from tests.report.building import scattered_cells


def titles(axes):
    return [ax.get_title("left") for ax in np.ravel(axes)]


def test_every_figure_has_a_function_with_help():
    assert set(sv.pl.__all__) == {*FIGURES, "report", "gene"}
    for name in sv.pl.__all__:
        function = getattr(sv.pl, name)
        lines = inspect.getdoc(function).splitlines()
        assert {"Parameters", "Returns", "Examples", *inspect.signature(function).parameters} <= set(lines)


def test_each_draws_in_one_given_axis(cohort):
    for name in figure_names(checked_results(cohort, "regions", None)):
        figure, ax = pyplot.subplots()
        assert getattr(sv.pl, name)(cohort, ax=ax) is ax, name
        assert ax.has_data() and pyplot.get_fignums() == [figure.number], name
        # A name such as `$x^$` is no mathematics, whatever the axes were made with.
        texts = [text for text in figure.findobj(pyplot.Text) if "$" in text.get_text()]
        assert not any(text.get_parse_math() for text in texts), name
        pyplot.close(figure)


def test_keywords_pick_the_panels_for_several_axes(cohort):
    _, axes = pyplot.subplots(1, 3)
    assert sv.pl.programmes(cohort, programme=["P3", "P1"], section="p1 0", ax=axes) is axes
    assert [title[:2] for title in titles(axes)] == ["P3", "P1", ""]
    assert [ax.get_title() for ax in sv.pl.networks(cohort, region="007").axes] == ["Region 007"]
    assert titles(sv.pl.regions(cohort, ax=pyplot.subplots(1, 2)[1])) == ["p1 0", "p1 1"]
    with pytest.raises(InputError, match="'P1', 'P2'"):
        sv.pl.programmes(cohort, programme="P9")
    with pytest.raises(TypeError, match="colour"):
        sv.pl.regions(cohort, colour="red")


def colours_at_spots(ax, spots):
    (image,) = ax.images
    left, right, bottom, top = image.get_extent()
    x, y = (spots.obsm["spatial"] - spots.obsm["spatial"].min(axis=0)).T
    pixels = image.get_array().astype(int)
    rows, columns = (y - top) / (bottom - top) * len(pixels), (x - left) / (right - left) * pixels.shape[1]
    return pixels[rows.astype(int), columns.astype(int), :3]


def test_a_map_is_red_where_the_programme_is_high(cohort):
    ax = sv.pl.programmes(cohort, programme="P1", section="p1 0", ax=pyplot.subplots()[1])
    own = cohort[cohort.obs["section"] == "p1 0"]
    red, _, blue = colours_at_spots(ax, own).T
    scores = own.obsm["programmes"]["P1"].to_numpy()
    low, high = np.quantile(scores, [0.25, 0.75])
    assert (red > blue)[scores > high].all() and (red < blue)[scores < low].all()


def test_a_gene_is_found_by_its_alias_and_is_grey_exactly_where_it_has_no_count(cohort):
    figure = sv.pl.gene(cohort, "pd-l1", section=["p1 1", "p10 2"])
    assert titles(figure.axes[:2]) == ["CD274 in p1 1", "CD274 in p10 2"]
    own = cohort[cohort.obs["section"] == "p10 2"]
    is_grey = np.ptp(colours_at_spots(figure.axes[1], own), axis=1) < 20
    assert np.array_equal(is_grey, own[:, "CD274"].X.toarray().ravel() == 0) and not is_grey.all()
    assert figure.axes[2].get_xlabel().startswith("Counts;")
    assert sv.pl.gene(cohort, "HER2", section="p1 0").axes[1].get_xlabel().startswith("Counts per 10,000")
    assert sv.pl.gene(cohort, "CD45", ax=pyplot.subplots()[1]).has_data()


def test_a_gene_needs_no_step_and_a_mouse_gene_has_the_aliases_of_its_orthologue():
    adata = scattered_cells(300)
    del adata.obs["region"]
    adata.var_names = [
        "Trp53",
        "Ptprc",
        *(f"Col{i}a1" for i in range(1, 29)),
        *(f"Hoxa{i}" for i in range(1, 11)),
    ]
    assert titles(sv.pl.gene(adata, "p53").axes[0])[0].startswith("Trp53")
    assert titles(sv.pl.gene(adata, "CD45").axes[0])[0].startswith("Ptprc")


@pytest.mark.parametrize(
    ("name", "cause"), [("marker1", "may mean Marker1 or MARKER1"), ("GFAP", "no 'GFAP'")]
)
def test_a_gene_that_is_in_doubt_or_not_measured_is_refused(cohort, name, cause):
    with pytest.raises(InputError, match=cause):
        sv.pl.gene(cohort, name)


def test_the_users_settings_stay_and_do_not_reach_our_figure(cohort):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(matplotlib.rcParams)
        figure = sv.pl.depth_by_region(cohort)
        assert dict(matplotlib.rcParams) == before
        figure.canvas.draw()
    assert pyplot.gcf() is figure and figure.axes[0].xaxis.label.get_size() == 9


def test_a_notebook_shows_each_figure_once(folder_v3, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        f"import svgmrf as sv; adata = sv.load({str(folder_v3)!r}); sv.pl.depth(adata, panel='total_counts')",
        "sv.pl.depth_by_region(adata); figure = sv.pl.regions(adata)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300).execute()
    shown = [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in notebook.cells]
    assert shown == [1, 2]
