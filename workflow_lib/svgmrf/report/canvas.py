"""Spots painted into pixels, in the same colours in a figure and on the page.

After the first map of some sections, each further one costs very little.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from svgmrf.report.colours import region_colours
from svgmrf.report.results import Results
from svgmrf.report.tissue import Section

_NO_VALUE = (213, 219, 225)
_MARGIN = 1.06
_CLOSED = 1.16
_LARGE_PIXELS = 3
_SHADES = 65  # more than the eye tells apart on a map
# Grey in the middle, so that average tissue still shows on white.
SCORE_COLOURS = LinearSegmentedColormap.from_list(
    "score", ["#2b6aa8", "#93b6d6", "#e6e4e1", "#e98a5f", "#9c0d1c"], _SHADES
)
# From pale to dark, so that the few cells with a count stand out from the grey ones without.
GENE_COLOURS = LinearSegmentedColormap.from_list(
    "gene", ["#fbab4b", "#ee6536", "#c32a5f", "#6d1a7f", "#1d1147"], _SHADES
)
_LEAST_RANGE = 0.25  # log2


class Place(NamedTuple):
    """Where a section lies on a canvas."""

    pixels_per_micron: float
    origin: np.ndarray  # the pixel of (0, 0)
    corner: np.ndarray  # the top left of its share of the canvas


class Canvas:
    """Sections side by side, each filling an equal share. A spot is a disc of its own size times `fill`.

    Without `fill`, cells of known area keep their size, and others grow until a lattice has no holes.
    Where spots are smaller than a few pixels, the values that fall on one pixel are averaged.
    """

    def __init__(
        self,
        sections: Sequence[Section],
        width: int,
        height: int,
        fill: float | None = None,
        smallest: float = 1.6,
    ) -> None:
        self.sections, self.width, self.height = sections, max(width, 8), max(height, 8)
        self.columns = best_columns(sections, self.height / self.width)
        self.share = np.array(
            [self.width / self.columns, self.height / math.ceil(len(sections) / self.columns)]
        )
        self.places = [self._place(number, section) for number, section in enumerate(sections)]
        self.rows = np.concatenate([section.rows for section in sections])
        parts, sizes = [], []
        for section, place in zip(sections, self.places, strict=True):
            growth = fill or (_CLOSED if section.areas is None else 1)
            diameters = np.maximum(growth * section.diameters * place.pixels_per_micron, smallest)
            sizes.append(np.median(diameters))
            parts.append(self._discs(section.xy * place.pixels_per_micron + place.origin, diameters / 2))
        depths = sparse.hstack(parts, format="csc").tocsr()
        self._pixels = np.flatnonzero(np.diff(depths.indptr))
        self._cover = depths[self._pixels]
        # A pixel then has one spot's own colour, and the picture packs into a fraction of the bytes.
        self._owners = _deepest(self._cover) if min(sizes) >= _LARGE_PIXELS else None
        self._cover.data = np.minimum(self._cover.data, 1)
        self._weight = np.asarray(self._cover.sum(axis=1)).ravel()

    def colours(self, colours: np.ndarray) -> np.ndarray:
        """An RGBA image, from red, green and blue (0 to 1) for each row of `Tissue.spots`."""
        mixed = self._cover @ colours[self.rows, :3].astype(np.float32) / self._weight[:, None]
        return self._image(np.rint(255 * mixed), 255 * np.minimum(self._weight, 1))

    def means(self, values: np.ndarray) -> np.ndarray:
        """The value of each painted pixel, from a number for each row of `Tissue.spots`."""
        own = values[self.rows].astype(np.float32)
        if self._owners is not None:
            return own[self._owners]
        known = np.isfinite(own)
        weight = self._weight if known.all() else self._cover @ known.astype(np.float32)
        return self._cover @ np.where(known, own, 0) / np.where(weight < self._weight / 2, np.nan, weight)

    def heat(self, means: np.ndarray, scale: ScalarMappable) -> np.ndarray:
        """An RGBA image of `means`. Grey stands for no value."""
        colours = scale.to_rgba(means, bytes=True)[:, :3]
        colours[np.isnan(means)] = _NO_VALUE
        return self._image(colours, 255 * (self._weight >= 0.4))

    def _image(self, colours: np.ndarray, opacity: np.ndarray) -> np.ndarray:
        image = np.full((self.height * self.width, 4), (255, 255, 255, 0), np.uint8)
        image[self._pixels, :3] = colours
        image[self._pixels, 3] = opacity
        return image.reshape(self.height, self.width, 4)

    def _place(self, number: int, section: Section) -> Place:
        corner = self.share * divmod(number, self.columns)[::-1]
        scale = float((self.share / span(section)).min())
        middle = (section.xy.min(axis=0) + section.xy.max(axis=0)) / 2
        return Place(scale, corner + self.share / 2 - middle * scale, corner)

    def _discs(self, centres: np.ndarray, radii: np.ndarray) -> sparse.csc_matrix:
        """Pixels × spots: how deep each pixel lies in each disc. From 1, it is wholly covered."""
        # With many spots to a pixel, their shapes do not show.
        reach = 0 if len(centres) > 2 * self.share.prod() else math.ceil(radii.max())
        steps = np.arange(-reach, reach + 1, dtype=np.int32)
        x, y = (np.floor(centres[:, [axis]]).astype(np.int32) + steps for axis in (0, 1))
        across, down = (
            np.where((at >= 0) & (at < size), (at + 0.5 - centres[:, [axis]]) ** 2, np.inf).astype(np.float32)
            for axis, (at, size) in enumerate([(x, self.width), (y, self.height)])
        )
        depth = radii.astype(np.float32)[:, None, None] + 0.5 - np.sqrt(down[:, :, None] + across[:, None, :])
        inside = depth > 0
        starts = np.r_[0, np.cumsum(inside.sum(axis=(1, 2)))]
        pixels = (y[:, :, None] * self.width + x[:, None, :])[inside]
        shape = (self.height * self.width, len(centres))
        return sparse.csc_matrix((depth[inside], pixels, starts), shape)


def _deepest(cover: sparse.csr_matrix) -> np.ndarray:
    """For each pixel, the spot in which it lies deepest."""
    pixels = np.repeat(np.arange(cover.shape[0]), np.diff(cover.indptr))
    is_most = cover.data == np.maximum.reduceat(cover.data, cover.indptr[:-1])[pixels]
    owners = np.zeros(cover.shape[0], int)
    owners[pixels[is_most]] = cover.indices[is_most]
    return owners


def span(section: Section) -> np.ndarray:
    """Width and height in microns, with a margin."""
    return _MARGIN * np.ptp(section.xy, axis=0) + 2 * section.pitch


def section_aspect(sections: Sequence[Section]) -> float:
    """The usual height over width, kept from extremes."""
    return float(np.clip(np.median([np.divide(*span(section)[::-1]) for section in sections]), 0.4, 1.25))


def best_columns(sections: Sequence[Section], aspect: float) -> int:
    """The number of sections abreast that draws them largest, in a box of this height over width."""
    own, n = section_aspect(sections), len(sections)
    return max(range(1, n + 1), key=lambda columns: min(1 / columns, aspect / own / math.ceil(n / columns)))


def mosaic_aspect(sections: Sequence[Section]) -> float:
    """The height over width of a box that these sections fill."""
    columns = best_columns(sections, 0.85)
    return section_aspect(sections) * math.ceil(len(sections) / columns) / columns


def region_numbers(results: Results) -> np.ndarray:
    return pd.Index(results.regions).get_indexer(results.tissue.spots["region"])


def spot_colours(results: Results) -> np.ndarray:
    return to_rgba_array(list(results.colours.values()))[region_numbers(results)]


def alternative_colours(results: Results, labels: pd.Series) -> np.ndarray:
    """A part takes the colour of the region that it matches, so that only what changes catches the eye."""
    parts, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    n_regions = len(results.regions)
    overlap = np.zeros((len(names), max(len(names), n_regions)))
    np.add.at(overlap, (parts, region_numbers(results)), 1)
    matched = linear_sum_assignment(overlap, maximize=True)[1]
    return to_rgba_array(region_colours(overlap.shape[1]))[matched[parts]]


def scores_within_sections(results: Results, programme: str) -> np.ndarray:
    """Less each section's mean. In a cohort, the patients' differences would hide the structures."""
    scores, sections = results.scores[programme].astype(float), results.tissue.spots["section"]
    if len(results.tissue.sections) == 1:
        return scores.to_numpy()
    return (scores - scores.groupby(sections, observed=True).transform("mean")).to_numpy()


def score_range(scores: np.ndarray) -> float:
    """The log2 fold at which a programme's map is at its reddest, and bluest.

    The high side sets it: spots with no count at all lie far below the mean, and would leave the red pale.
    """
    known = scores[np.isfinite(scores)]
    return max(float(np.quantile(known, 0.98)) if len(known) else 0, _LEAST_RANGE)


def score_scale(limit: float) -> ScalarMappable:
    return ScalarMappable(Normalize(-limit, limit), SCORE_COLOURS)
