"""The figures and the report of an AnnData, for `svgmrf.pl`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import matplotlib
import numpy as np
from anndata import AnnData
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from svgmrf.annotated import records
from svgmrf.errors import InputError
from svgmrf.report.catalogue import FIGURES
from svgmrf.report.drawing import draw_figures
from svgmrf.report.figures import style
from svgmrf.report.figures.gene import gene_map
from svgmrf.report.figures.sheet import Lent, Names, as_names, grid
from svgmrf.report.page import write_report
from svgmrf.report.results import Results
from svgmrf.report.source import Source

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OF_OUR_REGIONS = ("region_alternatives", "choice_of_k")
_HELP = {
    "programme": "The programmes to draw: one id, such as `P1`, or several.",
    "region": "The regions to draw: one, or several.",
    "section": "The sections to draw: one, or several. Sections that share a panel stand side by side.",
    "cell_type": "The cell types to draw: one, or several.",
    "k": "The numbers of regions to draw: one, or several.",
    "measure": "`level` or `strength`, for programmes. By default, both.",
    "gene": "The genes to draw: one, or several.",
    "within": "`tissue`, a region or a programme, as in `sv.get.gene_tests`: one, or several.",
    "pair": "The two genes of a coupled pair to draw.",
    "structure": "The structures to draw: one, or several.",
    "feature": "The programmes or genes to draw: one, or several.",
    "panel": "The panels to draw, by their names above.",
    "n_edges": "How many edges a panel holds.",
}
_DOCSTRING = """{summary}

Parameters
----------
adata
    {needs}
{picks}key
    {key}
ax
    Axes to draw on, one for each panel. If there are fewer, they get the first panels.

Returns
-------
A new Matplotlib figure, or `ax` if that was given. Where there is nothing to show, it holds a sentence.

Examples
--------
>>> sv.pl.{name}(adata).savefig("{name}.pdf")
>>> figure, ax = plt.subplots()
>>> sv.pl.{name}(adata, {example}ax=ax)
"""


def report(
    adata: AnnData,
    path: str | Path = "report.html",
    *,
    title: str | None = None,
    genes: Names = None,
    key: str | None = None,
) -> Path:
    """Write the report of the steps that have run, as one HTML file.

    Parameters
    ----------
    adata
        An AnnData with regions and raw counts, or one from `sv.load`.
    path
        The file to write.
    title
        The page's title. By default, the config's `report.title`.
    genes
        Genes whose maps the page must hold, where a cohort is too large for all. By default, `report.genes`.
    key
        The `key_added` of the networks to show. By default, the last one used.

    Returns
    -------
    The path of the file.

    Examples
    --------
    >>> sv.pl.report(adata, "tumour.html", title="Patient 3")
    """
    results, path = checked_results(adata, "networks" if key else "regions", key), Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder." if path.is_dir() else "its folder does not exist."
        raise InputError(path, cause, "Name a file in a folder that exists, such as `report.html`.")
    if title is not None:
        results.config["report"]["title"] = title
    if genes is not None:
        results.config["report"]["genes"] = as_names(genes)
    with TemporaryDirectory() as figures:
        draw_figures(results, figures, formats=["png"])
        write_report(results, figures, path, beside_files=False)
    return path


def gene(
    adata: AnnData, gene: str, *, section: Names = None, normalise: bool | None = None, ax: Lent = None
) -> Any:
    """A gene's counts on the tissue, with a panel for each section and one scale for all.

    Parameters
    ----------
    adata
        An AnnData with positions and raw counts, or one from `sv.load`.
    gene
        Its symbol, its id, or a common alias such as HER2.
    section
        The sections to draw: one, or several.
    normalise
        Whether to show counts per 10,000 in place of counts. By default, only for a gene with several
        counts in the usual spot that has any.
    ax
        Axes to draw on, one for each section. A single one gets all sections side by side.

    Returns
    -------
    A new Matplotlib figure, or `ax` if that was given.

    Examples
    --------
    >>> sv.pl.gene(adata, "CXCL13").savefig("CXCL13.pdf")
    """
    results = checked_results(adata, None, None)
    return _drawn(lambda: gene_map(results, ax, gene, section, normalise), ax)


def plot(name: str, adata: AnnData, key: str | None, ax: Lent, **picked: Any) -> Any:
    drawing = FIGURES[name]
    results = checked_results(adata, drawing.step, key)
    if name in _OF_OUR_REGIONS:
        records.require(adata, "regions", results.source.groupby)
    if not drawing.has_content(results) and not drawing.has_more(results):
        return _drawn(lambda: _sentence(ax, drawing.otherwise), ax)
    return _drawn(lambda: drawing.draw(results, ax, **picked), ax)


def _drawn(draw: Callable[[], Figure], ax: Lent) -> Any:
    with matplotlib.rc_context(style.rc_settings()):
        figure = draw()
    if ax is None:
        return _managed(figure)
    for axes in np.ravel(np.asarray(ax, dtype=object)):
        _keep_names_as_text(axes)
    return ax


def with_figure_help(function: _Function) -> _Function:
    name = function.__name__
    drawing = FIGURES[name]
    picks = [own for own in inspect.signature(function).parameters if own not in ("adata", "key", "ax")]
    function.__doc__ = _DOCSTRING.format(
        summary=inspect.getdoc(drawing.draw),
        name=name,
        picks="".join(f"{own}\n    {_HELP[own]}\n" for own in picks),
        example=drawing.example and f"{drawing.example}, ",
        **_about(drawing.step),
    )
    return function


def checked_results(adata: AnnData, step: str | None, key: str | None) -> Results:
    if not isinstance(adata, AnnData):
        raise InputError("adata", f"it is a {type(adata).__name__}.", "Give an AnnData, as from `sv.read`.")
    source = Source(adata, step or "regions", key)
    if (step == "regions" or (key and not step)) and source.groupby not in adata.obs:
        remedy = "Run `sv.tl.regions`, or name your own labels with `key=`."
        raise InputError("adata", f"its obs has no column {source.groupby!r}.", remedy)
    return Results(source)


def _about(step: str | None) -> dict[str, str]:

    if step in (None, "regions"):
        return {
            "needs": f"An AnnData with positions{' and regions' if step else ''}, or one from `sv.load`.",
            "key": "The column of `obs` that holds the regions. By default, the one that the results use.",
        }
    return {
        "needs": f"An AnnData on which `{records.tool_of(str(step))}` has run, or one from `sv.load`.",
        "key": "The `key_added` of the result. By default, the last one used.",
    }


def _sentence(ax: Lent, text: str) -> Figure:
    sheet = grid(ax, 1, 1, aspect=0.05)
    style.note(sheet.axes[0], text)
    return sheet.figure


def _keep_names_as_text(axes: Axes) -> None:
    """The user's axes came with their title and first ticks, which would read `$` as mathematics."""
    for text in axes.findobj(Text):
        if "$" in text.get_text() and not text.get_text().startswith("$\\mathdefault"):
            text.set(parse_math=False, usetex=False)


def _managed(figure: Figure) -> Figure:
    """Hand it to pyplot, which shows it. Not before now: leaving our style would undo a backend's set-up."""
    return pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]
