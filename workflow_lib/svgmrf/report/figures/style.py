"""The look that all figures share, and names made fit for drawing."""

import math
import sys
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from svgmrf.report.declaration import MAX_PANELS
from svgmrf.report.results import Results, region_label

WIDTH = 11.0  # inches; the page shows a figure at about 100 pixels an inch
DPI = 150
INK, MUTED, FAINT = "#1f2933", "#66727f", "#d5dbe1"
PALE_INK = "#7b8794"  # for what does not repeat
PAINTED = "_painted"  # labels an image that was painted at the resolution of the files
# Matplotlib's own font has no Chinese, Japanese or Korean.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Droid Sans Fallback", "Arial Unicode MS")


class ReportFigure(Figure):
    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook is about to show this as a cell's value, and must not show it again as the cell ends."""
        pyplot = sys.modules.get("matplotlib.pyplot")
        if pyplot and "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}


def rc_settings() -> dict[Any, Any]:
    """Built on Matplotlib's defaults, so that a user's own settings cannot turn names into TeX."""
    return {
        **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
        **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
        **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], MUTED),
        **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon", "text.parse_math"], False),
        "font.family": _fonts(),
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # a fixed place spares a costly search
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#e9edf0",
        "savefig.dpi": DPI,
        "text.hinting": "no_hinting",
        "pdf.compression": 3,
    }


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


@cache
def _drawable() -> set[int]:
    faces = [font_manager.findfont(font_manager.FontProperties(family=[name])) for name in _fonts()]
    return {code for face in faces for code in font_manager.get_font(face).get_charmap()}


def plain(name: str, longest: int = 24) -> str:
    """`name` on one short line. A character that no font has is given by its code, not as an empty box."""
    text = "".join(c if ord(c) in _drawable() else f"‹{ord(c):X}›" for c in " ".join(name.split()))
    if len(text) <= longest:
        return text
    # Long names tend to differ at the end.
    tail = longest // 3
    return f"{text[: longest - tail - 1]}…{text[-tail:]}"


def clipped(text: str, longest: int) -> str:
    """As `plain`, for text whose start says the most."""
    whole = plain(text, 10_000)
    return whole if len(whole) <= longest else f"{whole[: longest - 1].rstrip(' ,')}…"


def wrapped(text: str, letters: int) -> str:
    """The whole of `text`, on lines of at most so many letters."""
    return textwrap.fill(plain(text, 10_000), max(letters, 8))


def region_name(region: str, results: Results | None = None, longest: int = 28) -> str:
    """A name is never cut. A description of over `longest` letters gives way to the region's number."""
    title, label = results.region_title(region) if results else "", region_label(region)
    described = title.removeprefix("Region ")
    return (
        plain(described, longest)
        if title not in ("", label) and len(described) <= longest
        else wrapped(label, longest)
    )


def chart(height: float, width: float = WIDTH) -> Figure:
    return ReportFigure(figsize=(width, height), layout="constrained")


def panels(
    n: int, columns: int, footer: float = 0.0, aspect: float = 1.0, widest: float = 7.0, title: float = 0.32
) -> tuple[Figure, list[Axes]]:
    """Bare panels of known size, with room for a title above each and `footer` inches below all."""
    gap = 0.12
    width = min(WIDTH / columns, widest) - gap
    height = width * aspect
    total = math.ceil(n / columns) * (height + title + gap) + footer
    figure = ReportFigure(figsize=(WIDTH, total))
    margin = (WIDTH - columns * (width + gap) + gap) / 2
    axes = []
    for row, column in (divmod(i, columns) for i in range(n)):
        left, bottom = margin + column * (width + gap), total - (row + 1) * (height + title + gap) + gap
        axes.append(figure.add_axes((left / WIDTH, bottom / total, width / WIDTH, height / total)))
        axes[-1].set_axis_off()
    return figure, axes


def heading(axes: Axes, title: str, below: str, **look: Any) -> None:
    """A title with a line of small print under it."""
    axes.set_title(title, size=9, pad=15)
    axes.annotate(
        below, (0, 1), (0, 4), xycoords="axes fraction", textcoords="offset points", size=7.5, **look
    )


def inches(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def dot(colour: str, **options: Any) -> Line2D:
    return Line2D([], [], **{"marker": "o", "linestyle": "", "markersize": 8, "color": colour, **options})


def legend(figure: Figure, entries: Sequence[tuple[Any, str]], columns: int = 6) -> None:
    """A key along the bottom."""
    place: Any = "outside lower center" if figure.get_layout_engine() else "lower center"
    # The space keeps Matplotlib from hiding a name that starts with an underscore.
    labels = [f" {label}" for _, label in entries]
    figure.legend([handle for handle, _ in entries], labels, loc=place, ncols=columns, handletextpad=0.3)


def key_columns(entries: Sequence[tuple[Any, str]], width: float = WIDTH) -> int:
    lines = (line for _, label in entries for line in label.split("\n"))
    widest = max(sum(0.088 if letter.isupper() else 0.07 for letter in line) for line in lines)
    most = max(1, int(width / (0.7 + widest)))
    return math.ceil(len(entries) / math.ceil(len(entries) / most))


def region_key(results: Results) -> tuple[list[tuple[Line2D, str]], int, float]:
    """A legend's entries for the regions, its number of columns and its height in inches."""
    entries = [(dot(results.colours[region]), region_name(region, results, 70)) for region in results.regions]
    columns = key_columns(entries)
    return entries, columns, 0.2 + 0.2 * math.ceil(len(entries) / columns)


def region_rows(axes: Axes, regions: Sequence[str], results: Results | None = None) -> None:
    """One row for each region, the first on top."""
    axes.set_yticks(range(len(regions)), [region_name(region, results, 60) for region in regions])
    axes.set_ylim(len(regions) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def name_columns(axes: Axes, places: Any, names: Sequence[str], *, turned: bool) -> None:
    look: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if turned else {}
    axes.set_xticks(places, names, **look)


def shown_regions(results: Results) -> list[str]:
    """Those that have a network."""
    return list(results.summary["region"][:MAX_PANELS])


def plain_log_ticks(axis: Axis) -> None:
    """1, 10, 100 in place of powers, which need the maths parser."""
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0) if high > 4 * low else tuple(range(1, 10))
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)
