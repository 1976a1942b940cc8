"""Values drawn on the tissue."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from svgmrf.report.catalogue import MAX_PANELS
from svgmrf.report.figures import style
from svgmrf.report.figures.style import INK, inches, panels, plain
from svgmrf.report.results import Results
from svgmrf.report.tissue import Section

DEPTH_MEASURES = {"total_counts": "Counts per spot", "detected_genes": "Detected genes per spot"}
_BACKING = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "none", "alpha": 0.88}


def regions(results: Results) -> Figure:
    sections = results.tissue.sections[:MAX_PANELS]
    # Where there is room, the bare image stands beside the regions, so that histology can be compared.
    views = [
        (section, bare)
        for section in sections
        for bare in (True, False)
        if not bare or (section.image is not None and len(sections) <= 4)
    ]
    entries, columns, footer = style.region_key(results)
    figure, axes = panels(len(views), _columns(len(views)), footer)
    labels = results.tissue.spots["region"]
    colours = to_rgba_array(list(results.colours.values()))[labels.map(results.regions.index).to_numpy(int)]
    for ax, (section, bare) in zip(axes, views, strict=True):
        ax.set_title(plain(section.name) + (": tissue image" if bare else ""))
        if section.image is not None:
            height, width = np.array(section.image.shape[:2]) * section.microns_per_pixel
            # Under the spots the image is pale grey, or its stain would tint the regions' colours.
            picture = section.image if bare else section.image[..., :3].mean(axis=2)
            ax.imshow(picture, cmap="gray", vmin=-255, vmax=255, extent=(0, width, height, 0), aspect="auto")
        if not bare:
            _spots(ax, section, 0.88, c=colours[section.rows])
            if len(views) <= 9:
                _name_regions(ax, section, labels.to_numpy()[section.rows])
        _scale_bar(ax, _frame(ax, section))
    style.legend(figure, entries, columns)
    return figure


def depth(results: Results) -> Figure:
    sections = results.tissue.sections[: MAX_PANELS // 2]
    n = 2 * len(sections)
    figure, axes = panels(n, min(n, 4 if n <= 8 else 6), footer=0.65)
    for i, (column, label) in enumerate(DEPTH_MEASURES.items()):
        values = results.tissue.spots[column].to_numpy()
        scale = ScalarMappable(Normalize(0, max(np.quantile(values, 0.99), 1)), ("viridis", "magma")[i])
        for ax, section in zip(axes[i::2], sections, strict=True):
            ax.set_title(f"{plain(section.name, 12 if n > 8 else 20)}: {('counts', 'genes')[i]}")
            _heat(ax, section, values, scale)
        _colour_bar(figure, scale, label, left=0.1 + 0.5 * i)
    return figure


def cell_types(results: Results) -> Figure:
    assert results.proportions is not None
    types = results.proportions.mean().sort_values(ascending=False, kind="stable").index[:MAX_PANELS]
    sections = results.tissue.sections[: max(1, MAX_PANELS // len(types))]
    views = [(name, section) for name in types for section in sections]
    figure, axes = panels(len(views), min(max(len(views), 2), 4), footer=0.65)
    scale = ScalarMappable(Normalize(0, 1), "viridis")
    for ax, (name, section) in zip(axes, views, strict=True):
        alone = len(results.tissue.sections) == 1
        ax.set_title(plain(name, 28) if alone else f"{plain(name, 17)}, {plain(section.name, 10)}")
        _heat(ax, section, results.proportions[name].to_numpy(), scale)
    _colour_bar(figure, scale, "Estimated share of the spot", left=0.35, extend="neither")
    return figure


def _columns(n: int) -> int:
    return n if n <= 3 else 2 if n == 4 else 3 if n <= 9 else 4 if n <= 16 else 5


def _span(section: Section) -> float:
    return 1.1 * float(np.ptp(section.xy, axis=0).max()) + 2 * section.pitch


def _frame(ax: Axes, section: Section) -> float:
    x, y = (section.xy.min(axis=0) + section.xy.max(axis=0)) / 2
    half = _span(section) / 2
    ax.set(xlim=(x - half, x + half), ylim=(y + half, y - half))
    return 2 * half


def _spots(ax: Axes, section: Section, fill: float, **options: Any) -> None:
    diameter = max(fill * section.pitch / _span(section) * inches(ax)[0] * 72, 0.6)
    ax.scatter(section.xy[:, 0], section.xy[:, 1], s=diameter**2, linewidths=0, rasterized=True, **options)


def _heat(ax: Axes, section: Section, values: np.ndarray, scale: ScalarMappable) -> None:
    colours = scale.to_rgba(values[section.rows])
    colours[np.isnan(values[section.rows])] = to_rgba_array(style.FAINT)
    _spots(ax, section, 1.08, c=colours)
    _frame(ax, section)


def _name_regions(ax: Axes, section: Section, labels: np.ndarray) -> None:
    """Write each name deep inside its region, so that colour is never the only clue."""
    font = 9 if inches(ax)[0] > 4 else 7
    taken: list[np.ndarray] = []
    for region in sorted(set(labels)):
        inside, outside = section.xy[labels == region], section.xy[labels != region]
        if not len(outside):
            continue
        crowding = KDTree(inside).query_ball_point(inside, 4.1 * section.pitch, return_length=True)
        name = plain(region, 14)
        half = np.array([0.37 * len(name) + 0.3, 0.85]) * font / 72 / inches(ax)[0] * _span(section)
        free = np.ones(len(inside), bool)
        for centre, other in taken:
            free &= (np.abs(inside - centre) > half + other).any(axis=1)
        if not free.any():
            continue
        core = inside[free & (crowding == crowding[free].max())]
        x, y = core[np.linalg.norm(core - np.median(core, axis=0), axis=1).argmin()]
        taken.append(np.array([(x, y), half]))
        ax.text(x, y, name, size=font, ha="center", va="center", weight="bold", bbox=_BACKING, clip_on=True)


def _scale_bar(ax: Axes, span: float) -> None:
    power = 10 ** math.floor(math.log10(span / 5))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= span / 5)
    ax.plot([0.02, 0.02 + length / span], [0.025, 0.025], transform=ax.transAxes, color=INK, linewidth=2)
    label = f"{length / 1000:g} mm" if length >= 1000 else f"{length:g} µm"
    ax.text(0.04 + length / span, 0.025, label, transform=ax.transAxes, va="center", size=8, bbox=_BACKING)


def _colour_bar(figure: Figure, scale: ScalarMappable, label: str, left: float, extend: str = "max") -> None:
    height = figure.get_figheight()
    place = figure.add_axes((left, 0.48 / height, 0.3, 0.11 / height))
    figure.colorbar(scale, cax=place, orientation="horizontal", label=label, extend=extend, format="{x:,g}")
