"""Where a figure is drawn: on a figure of its own, or on axes that the user lends."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from svgmrf.errors import InputError
from svgmrf.report.figures import style
from svgmrf.report.figures.style import INK, key_columns
from svgmrf.report.results import Results

Lent = Axes | Sequence[Axes] | np.ndarray | None
Names = str | int | Iterable[str | int] | None
Key = Sequence[tuple[Any, str]]
_View = TypeVar("_View")
_ROOM_FOR_NUMBERS = 12  # regions


@dataclass
class Sheet:
    """Lent axes may be fewer than the panels, and then get the first ones."""

    figure: Figure
    axes: list[Axes]
    is_lent: bool = False

    def each(self, views: Iterable[_View]) -> Iterator[tuple[Axes, _View]]:
        return zip(self.axes, views, strict=False)

    def legend(self, entries: Key) -> None:
        if not entries:
            return
        if not self.is_lent:
            style.legend(self.figure, entries, key_columns(entries, self.figure.get_figwidth()))
            return
        handles, labels = [handle for handle, _ in entries], [f" {label}" for _, label in entries]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        self.axes[-1].legend(handles, labels, **place, fontsize=8, ncols=math.ceil(len(labels) / 18))

    def colour_bar(
        self, scale: ScalarMappable, label: str, left: float = 0.35, panel: int = -1, **look: Any
    ) -> Any:
        """Below all panels, from `left`; on lent axes, below that `panel`."""
        if self.is_lent:
            place = self.axes[panel].inset_axes((0.2, -0.06, 0.6, 0.03))
        else:
            height = self.figure.get_figheight()
            place = self.figure.add_axes((left, 0.48 / height, 0.3, 0.11 / height))
        return self.figure.colorbar(scale, cax=place, orientation="horizontal", label=label, **look)


def grid(ax: Lent, n: int, columns: int, **shape: float) -> Sheet:
    """Bare panels; see `style.panels`."""
    if ax is None:
        return Sheet(*style.panels(n, columns, **shape))
    sheet = lent(ax, n)
    for axes in sheet.axes:
        axes.set_axis_off()
    return sheet


def row(
    ax: Lent,
    height: float,
    painters: Mapping[str, Callable[[Axes], Any]],
    panel: Names = None,
    *,
    widths: Sequence[float] | None = None,
    width: float = style.WIDTH,
    sharey: bool = False,
) -> Sheet:
    """Charts side by side, each drawn by its painter. `panel` picks some by name."""
    names = pick("panel", panel, list(painters))
    if ax is None:
        ratios = dict(zip(painters, widths or [1] * len(painters), strict=True))
        figure = style.chart(height, width)
        options: dict[str, Any] = {"width_ratios": [ratios[name] for name in names], "sharey": sharey}
        sheet = Sheet(figure, list(figure.subplots(1, len(names), squeeze=False, **options)[0]))
    else:
        sheet = lent(ax, len(names))
    for axes, name in sheet.each(names):
        painters[name](axes)
    return sheet


def single(ax: Lent, height: float, width: float = style.WIDTH) -> Sheet:
    return row(ax, height, {"": lambda _: None}, width=width)


def lent(ax: Lent, n: int) -> Sheet:
    """The first `n` of the user's axes. Those that are left over are hidden."""
    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if not axes or not all(isinstance(one, Axes) for one in axes):
        raise InputError("ax=", f"it is {ax!r:.60}.", "Give Matplotlib axes, as from `plt.subplots`.")
    for spare in axes[n:]:
        spare.set_axis_off()
    return Sheet(axes[0].figure.figure, axes[:n], is_lent=True)


def as_names(wanted: str | int | Iterable[str | int]) -> list[str]:
    return (
        list(map(str, wanted))
        if isinstance(wanted, Iterable) and not isinstance(wanted, str)
        else [str(wanted)]
    )


def pick(keyword: str, wanted: Names, known: Sequence[str], most: int | None = None) -> list[str]:
    """The names that the user gave, or else the first `most` of those that there are."""
    if wanted is None:
        return list(known[:most])
    names = as_names(wanted)
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        listed = ", ".join(map(repr, known[:40])) + ", ..." * (len(known) > 40)
        cause = f"this figure has no {unknown[0]!r}." if unknown else "it names nothing."
        raise InputError(f"{keyword}=", cause, f"Choose from {listed}." if known else "Leave it out.")
    return names


def key_height(entries: Key) -> float:
    """In inches."""
    return 0.2 + 0.2 * math.ceil(len(entries) / key_columns(entries)) if entries else 0.0


def whole_numbers(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins=5, integer=True))
    axis.set_major_formatter("{x:,.0f}")


def region_matrix(
    ax: Axes, results: Results, pairs: pd.DataFrame, column: str, number: str, top: float
) -> None:
    """The lower triangle of a table of region pairs."""
    regions = style.shown_regions(results)
    upper = pairs.pivot(index="region_a", columns="region_b", values=column)
    values = upper.reindex(index=regions, columns=regions).to_numpy(float)
    values = np.where(np.tri(len(regions), k=-1, dtype=bool), np.fmax(values, values.T), np.nan)[1:, :-1]
    ticks = np.arange(len(values))
    mesh = ax.pcolormesh(values, cmap="GnBu", vmin=0, vmax=top, edgecolors="white", linewidth=0.5)
    if len(regions) <= _ROOM_FOR_NUMBERS:
        for line, col in np.argwhere(np.isfinite(values)):
            value = values[line, col]
            colour = "white" if value > 0.7 * top else INK
            ax.text(
                col + 0.5, line + 0.5, number.format(value), ha="center", va="center", size=8, color=colour
            )
    else:
        ax.figure.colorbar(mesh, cax=ax.inset_axes((0.9, 0.55, 0.03, 0.4)))
    names = [style.region_name(region) for region in regions]
    size = 9 if len(regions) <= _ROOM_FOR_NUMBERS else 7
    ax.set_xticks(ticks + 0.5, names[:-1], rotation=45, ha="right", rotation_mode="anchor", size=size)
    ax.set_yticks(ticks + 0.5, names[1:], size=size)
    ax.set_ylim(len(values), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
