"""Makes a figure of the report into a function of an AnnData."""

import inspect
from typing import Any, Protocol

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
from svgmrf.report.figures import DRAW, style
from svgmrf.report.figures.sheet import Lent, grid
from svgmrf.report.results import Results
from svgmrf.report.source import Source

_OF_OUR_REGIONS = ("region_alternatives", "choice_of_k")
_HELP = {
    "programme": "The programmes to draw: one id, such as `P1`, or several.",
    "region": "The regions to draw: one, or several.",
    "section": "The sections to draw: one, or several. Sections that share a panel stand side by side.",
    "cell_type": "The cell types to draw: one, or several.",
    "k": "The numbers of regions to draw: one, or several.",
    "measure": "`level` or `strength`, for programmes. By default, both.",
    "pair": "The two genes of a coupled pair to draw.",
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


class Plot(Protocol):
    def __call__(self, adata: AnnData, *, key: str | None = None, ax: Lent = None, **picks: Any) -> Any: ...


def plot(figure_name: str, example: str = "", name: str | None = None) -> Plot:
    entry, draw = FIGURES[figure_name], DRAW[figure_name]
    picks = [own for own in inspect.signature(draw).parameters.values() if own.kind is own.KEYWORD_ONLY]

    def call(adata: AnnData, *, key: str | None = None, ax: Lent = None, **picked: Any) -> Any:
        signature.bind(adata, **picked)
        results = checked_results(adata, entry.step, key)
        if figure_name in _OF_OUR_REGIONS:
            records.require(adata, "regions", results.source.groupby)
        is_empty = not entry.has_content(results) and not entry.has_more(results)
        with matplotlib.rc_context(style.rc_settings()):
            figure = _sentence(ax, entry.otherwise) if is_empty else draw(results, ax, **picked)
        if ax is None:
            return _managed(figure)
        for axes in np.ravel(np.asarray(ax, dtype=object)):
            _keep_names_as_text(axes)
        return ax

    adata, *common, _ = inspect.signature(call).parameters.values()
    signature = inspect.Signature([adata, *picks, *common], return_annotation=Figure | Lent)
    call.__signature__ = signature  # type: ignore[attr-defined]
    call.__name__ = call.__qualname__ = name or figure_name
    call.__module__ = "svgmrf.pl"
    call.__doc__ = _DOCSTRING.format(
        summary=inspect.getdoc(draw),
        name=call.__name__,
        picks="".join(f"{own.name}\n    {_HELP[own.name]}\n" for own in picks),
        example=example and f"{example}, ",
        **_about(entry.step),
    )
    return call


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
