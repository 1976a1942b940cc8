"""Bring the sections of a block into one frame, by a rigid fit of their expression patterns."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize
from threadpoolctl import threadpool_limits

from svgmrf.tissue.spots import display_order

logger = logging.getLogger(__name__)
# The leading components hold the patterns that are broad enough to recur in the next cut.
_COMPONENTS = 8
# Across a Visium section, a cell of the grid is about one spot.
_GRID = 64
# Steps of 10 degrees leave the true pose near enough for the polish to reach it.
_ANGLES = 36
# A nearly symmetric tissue has rivals to the best coarse pose. Three parameters need only a sample of spots.
_POLISHED_POSES, _POLISHED_SPOTS = 3, 2000
# The tissue's outline counts for this much, beside expression with a variance of 1.
_OUTLINE_WEIGHT = 0.5
_POOR_CORRELATION, _POOR_OVERLAP = 0.5, 0.5
# Fewer spots than this match some place by chance.
_FEWEST_COVERED_SPOTS = 20
_SPLIT = "It is taken as other tissue, in a block of its own."
_KEPT = "If they are not adjacent cuts, give them different blocks in a sample sheet."


@dataclass(frozen=True)
class _Pose:
    mirrored: bool
    angle: float
    shift: np.ndarray

    def apply(self, points: np.ndarray) -> np.ndarray:
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return (points * [1, -1 if self.mirrored else 1]) @ np.array([[cos, sin], [-sin, cos]]) + self.shift


class Alignment(NamedTuple):
    positions: np.ndarray
    own_blocks: dict[str, str]
    """The new block of each section that does not fit the one that it was given."""
    warnings: list[str]


def align_sections(
    microns: np.ndarray, sections: np.ndarray, blocks: np.ndarray, pcs: np.ndarray, *, split: bool = True
) -> Alignment:
    """Each section turned, shifted and if need be mirrored onto its block's largest section.

    With `split`, one that fits poorly tries the section before it by name, and else starts a new block.
    """
    sections, blocks = np.asarray(sections, dtype=str), np.asarray(blocks, dtype=str)
    found = Alignment(np.array(microns, dtype=np.float64), {}, [])
    aligned = found.positions
    for block in np.unique(blocks).tolist():
        names, sizes = np.unique(sections[blocks == block], return_counts=True)
        reference = previous = str(names[sizes.argmax()])
        for name in display_order(set(names.tolist()) - {reference}):
            moving, fits = sections == name, {}
            for other in dict.fromkeys([reference, previous] if split else [reference]):
                logger.info("Aligning section %s to %s", name, other)
                fixed = sections == other
                with threadpool_limits(1):
                    fits[other] = _fit(aligned[moving], pcs[moving], aligned[fixed], pcs[fixed])
                if is_good := fits[other][1] >= _POOR_CORRELATION and fits[other][2] >= _POOR_OVERLAP:
                    break
            if is_good or not split:
                aligned[moving] = fits[other][0]
                if other in found.own_blocks:
                    found.own_blocks[name] = found.own_blocks[other]
            else:
                found.own_blocks[name] = f"{name} (unaligned)" if name in blocks else name
            if not is_good:
                _, correlation, overlap = fits[reference]
                found.warnings.append(
                    f"Section {name} fits section {reference} poorly ({overlap:.0%} of it overlaps, and "
                    f"their expression patterns correlate at {correlation:.2f}). {_SPLIT if split else _KEPT}"
                )
            previous = name
    return found


def _fit(
    moving: np.ndarray, moving_pcs: np.ndarray, fixed: np.ndarray, fixed_pcs: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The moved positions, the patterns' correlation where they overlap, and the share that does."""
    moving_features, fixed_features = _features(moving_pcs), _features(fixed_pcs)
    source = (moving - moving.mean(axis=0)) @ _own_axes(moving, moving_features)
    axes = _own_axes(fixed, fixed_features)
    target = (fixed - fixed.mean(axis=0)) @ axes
    # From here on the unit is one cell of a grid that holds either section at any angle.
    radius = max(np.linalg.norm(source, axis=1).max(), np.linalg.norm(target, axis=1).max()) or 1.0
    cell = radius / (_GRID / 2 - 3)
    source, target = source / cell, target / cell

    image = _image(target, fixed_features)
    probes = np.argsort(moving_features[:, 1])[:: -(-len(source) // _POLISHED_SPOTS)]
    starts = _coarse_poses(source, moving_features, image)
    polished = [_polish(pose, source[probes], moving_features[probes], image) for pose in starts]
    moved = max(polished, key=lambda result: result[1])[0].apply(source)
    quality = _agreement(_read(_image(source, moving_features), source), _read(image, moved))
    return cell * moved @ axes.T + fixed.mean(axis=0), *quality


def _features(pcs: np.ndarray) -> np.ndarray:
    """A constant for the outline, then the leading components, centred and scaled together."""
    centred = pcs[:, :_COMPONENTS] - pcs[:, :_COMPONENTS].mean(axis=0)
    spread = np.sqrt(centred.var(axis=0).sum()) or 1.0
    return np.column_stack([np.full(len(pcs), _OUTLINE_WEIGHT), centred / spread])


def _own_axes(points: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Axes along the gradients of expression, so that the search is the same however the section lay."""
    gradients = (points - points.mean(axis=0)).T @ features[:, 1:3]
    axes, _ = np.linalg.qr(gradients, mode="complete")
    return axes * np.where(np.sum(axes * gradients, axis=0) < 0, -1, 1)


def _image(points: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Features × grid × grid: blurred sums of the features of the spots in each cell."""
    cells = np.ravel_multi_index(tuple(np.rint(points + _GRID / 2).astype(int).T), (_GRID, _GRID))
    sums = np.array([np.bincount(cells, feature, _GRID**2) for feature in features.T])
    # A small section has cells between its spots, which the blur must fill.
    blur = max(1.0, np.sqrt(points.var(axis=0).sum() * 6 / len(points)) / 1.5)
    return ndimage.gaussian_filter(sums.reshape(-1, _GRID, _GRID), (0, blur, blur), mode="constant")


def _read(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    where = (points + _GRID / 2).T
    return np.column_stack([ndimage.map_coordinates(layer, where, order=1) for layer in image])


def _coarse_poses(points: np.ndarray, features: np.ndarray, image: np.ndarray) -> list[_Pose]:
    """The best few of all angles and both faces, each at the best of all shifts, by cross-correlation."""
    padded = (2 * _GRID, 2 * _GRID)
    spectrum = fft.rfft2(image.astype(np.float32), padded)
    scored = []
    for mirrored in (False, True):
        for angle in np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False):
            turned = _image(_Pose(mirrored, angle, np.zeros(2)).apply(points), features).astype(np.float32)
            match = fft.irfft2((spectrum * fft.rfft2(turned, padded).conj()).sum(axis=0), padded)
            shift = (np.array(np.unravel_index(match.argmax(), padded)) + _GRID) % (2 * _GRID) - _GRID
            scored.append((match.max(), _Pose(mirrored, angle, shift)))
    return [pose for _, pose in sorted(scored, key=lambda entry: -entry[0])[:_POLISHED_POSES]]


def _polish(start: _Pose, points: np.ndarray, features: np.ndarray, image: np.ndarray) -> tuple[_Pose, float]:
    def pose(step: np.ndarray) -> _Pose:
        # A unit step in any of the three moves the rim by about one cell.
        return _Pose(start.mirrored, start.angle + step[0] * 2 / _GRID, start.shift + step[1:])

    result = optimize.minimize(
        lambda step: -np.sum(features * _read(image, pose(step).apply(points))),
        np.zeros(3),
        method="Nelder-Mead",
        options={"initial_simplex": np.vstack([np.zeros(3), np.eye(3)]), "xatol": 0.02, "fatol": np.inf},
    )
    return pose(result.x), -result.fun


def _agreement(own: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """Correlation and overlap, from what each moved spot sees in its own image and in the other one."""
    covered = other[:, 0] > 0.25 * np.median(own[:, 0])
    if covered.sum() < _FEWEST_COVERED_SPOTS:
        return 0.0, float(covered.mean())
    first, second = (seen[covered, 1:] / seen[covered, :1] for seen in (own, other))
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    norm = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.sum(first * second) / (norm or 1.0)), float(covered.mean())
