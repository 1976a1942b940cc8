"""One panel of tissue: a section, or several side by side."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from svgmrf.report.canvas import Canvas, mosaic_aspect
from svgmrf.report.declaration import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.sheet import Lent, Names, Sheet, grid, pick
from svgmrf.report.figures.style import INK, MUTED, inches, plain
from svgmrf.report.results import Results
from svgmrf.report.tissue import Section

_BACKING = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.88}
_SPOTS_FOR_NAMES = 2_500
_NAMED_SHARE = 110  # pixels of width that a section's name needs


def picked_sections(results: Results, wanted: Names, most: int = MAX_PANELS) -> list[Section]:
    by_name = {section.name: section for section in results.tissue.sections}
    return [by_name[name] for name in pick("section", wanted, list(by_name), most)]


def canvas_for(sheet: Sheet, ax: Axes, sections: Sequence[Section], fill: float | None = None) -> Canvas:
    # The user's own figure may be saved for print.
    density = 2 if sheet.is_lent else 1
    width, height = inches(ax)
    if sheet.is_lent:
        width = min(width, height / mosaic_aspect(sections))
        height = width * mosaic_aspect(sections)
    across, down = (round(side * density * style.DPI) for side in (width, height))
    return Canvas(sections, across, down, fill, smallest=1.6 * density)


def map_grid(
    ax: Lent, n: int, sections: Sequence[Section], footer: float, title: float = 0.32
) -> tuple[Sheet, Canvas]:
    """`n` panels that each hold all of `sections`."""
    aspect = mosaic_aspect(sections)
    most = 5 if len(sections) == 1 and aspect > 0.7 and n > 8 else 4 if len(sections) == 1 else 3
    columns = math.ceil(n / math.ceil(n / most))
    sheet = grid(ax, n, columns, footer=footer, aspect=aspect, widest=4.5, title=title)
    return sheet, canvas_for(sheet, sheet.axes[0], sections)


def show(ax: Axes, canvas: Canvas, image: np.ndarray | None, *, names: bool = False) -> None:
    """The axes count microns for one section, and pixels for several. `names` labels the sections."""
    low, high = np.zeros(2), np.array([canvas.width, canvas.height], float)
    if len(canvas.sections) == 1:
        (place,) = canvas.places
        low, high = ((corner - place.origin) / place.pixels_per_micron for corner in (low, high))
    elif names and canvas.share[0] > 0.3 * _NAMED_SHARE:
        longest = max(4, int(12 * canvas.share[0] / _NAMED_SHARE))
        for section, place in zip(canvas.sections, canvas.places, strict=True):
            x, y = place.corner
            ax.text(x, y, plain(section.name, longest), size=6.5, color=MUTED, va="top")
    if image is not None:
        ax.imshow(image, extent=(low[0], high[0], high[1], low[1]), label=style.PAINTED)
    ax.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")


def histology(ax: Axes, section: Section, *, pale: bool) -> None:
    """Under spots the image is pale grey, or its stain would tint their colours."""
    if section.image is None:
        return
    height, width = np.array(section.image.shape[:2]) * section.microns_per_pixel
    picture = section.image
    if picture.dtype.kind == "f" and picture.max() <= 1:
        picture = (255 * picture).astype(np.uint8)
    if pale or picture.ndim == 2:
        grey = picture[..., :3].mean(axis=2) if picture.ndim == 3 else picture
        picture = np.repeat((grey / 2 + 127 if pale else grey).astype(np.uint8)[..., None], 3, axis=2)
    ax.imshow(picture, extent=(0, width, height, 0), interpolation="bilinear")


def name_regions(ax: Axes, section: Section, labels: np.ndarray) -> None:
    """Write each name deep inside its region, so that colour is never the only clue."""
    font, width = 9 if inches(ax)[0] > 4 else 7, np.ptp(ax.get_xlim())
    step = len(labels) // _SPOTS_FOR_NAMES + 1
    some = np.random.default_rng(0).permutation(len(labels))[::step]
    xy, labels = section.xy[some], labels[some]
    reach = max(4.1 * section.pitch, 0.05 * width)
    taken: list[np.ndarray] = []
    for region in sorted(set(labels)):
        inside = xy[labels == region]
        if len(inside) == len(xy):
            continue
        crowding = KDTree(inside).query_ball_point(inside, reach, return_length=True)
        name = plain(region, 14)
        half = np.array([0.37 * len(name) + 0.3, 0.85]) * font / 72 / inches(ax)[0] * width
        free = np.ones(len(inside), bool)
        for centre, other in taken:
            free &= (np.abs(inside - centre) > half + other).any(axis=1)
        if not free.any():
            continue
        core = inside[free & (crowding == crowding[free].max())]
        x, y = core[np.linalg.norm(core - np.median(core, axis=0), axis=1).argmin()]
        taken.append(np.array([(x, y), half]))
        ax.text(x, y, name, size=font, ha="center", va="center", weight="bold", bbox=_BACKING, clip_on=True)


def scale_bar(ax: Axes) -> None:
    span = float(np.ptp(ax.get_xlim()))
    power = 10 ** math.floor(math.log10(span / 5))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= span / 5)
    ax.plot([0.02, 0.02 + length / span], [0.025, 0.025], transform=ax.transAxes, color=INK, linewidth=2)
    label = f"{length / 1000:g} mm" if length >= 1000 else f"{length:g} µm"
    ax.text(0.04 + length / span, 0.025, label, transform=ax.transAxes, va="center", size=8, bbox=_BACKING)


def map_columns(n: int) -> int:
    return n if n <= 3 else 2 if n == 4 else 3 if n <= 9 else 4 if n <= 16 else 5
