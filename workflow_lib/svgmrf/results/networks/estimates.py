"""Edges of one kind as each region measures them alone, with their errors: what Elem-q then fuses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from svgmrf.covariation.spatial_variance import SpatialVariance, joint_degrees, two_sided_p
from svgmrf.covariation.spots import indicator

# A region's tiles are joined into this many patches, whose share of each error is kept.
PATCHES = 16
# However many spots a region has, a weight is known no better than this: a constant, and a share of itself.
_LEAST_ERROR, _LEAST_RELATIVE_ERROR = 0.01, 0.05
_MUCH_STRONGER = 2


class Measured(NamedTuple):
    """Some edges in one region."""

    value: np.ndarray  # NaN where the region cannot measure the edge
    errors: np.ndarray  # edges × patches; their squares add up to the variance
    degrees: np.ndarray  # of freedom of that variance

    @classmethod
    def from_influence(
        cls,
        value: np.ndarray,
        influence: np.ndarray,
        space: SpatialVariance,
        tile: np.ndarray,
        least: np.ndarray | float = 0,
    ) -> "Measured":
        """From each spot's `influence` on each value.

        The spatial variance gives the size of an error. The patches tell which errors go together, as all
        ties of a programme do.
        """
        influence = np.nan_to_num(influence, posinf=0, neginf=0)
        sums, number = space.sums(influence), np.unique(tile, return_inverse=True)[1]
        errors = (indicator(number * PATCHES // (number.max() + 1), PATCHES) @ influence).T
        variance = np.maximum(sums.variance, least**2)
        # Only what the variance adds to the `least` error is uncertain.
        added = np.maximum(1 - least**2 / np.where(variance > 0, variance, np.inf), 0.1)
        return cls.from_errors(value, np.sqrt(variance), sums.degrees / added**2, errors)

    @classmethod
    def joined(cls, parts: Iterable["Measured"]) -> "Measured":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def from_errors(
        cls, value: np.ndarray, error: np.ndarray, degrees: np.ndarray, shares: np.ndarray | None = None
    ) -> "Measured":
        """Without the patches' `shares`, the errors are taken to be independent."""
        if shares is None:
            shares = np.random.default_rng(0).choice([-1.0, 1.0], (len(value), PATCHES))
        size = np.linalg.norm(shares, axis=1)
        value = np.where((size > 0) & np.isfinite(error), value, np.nan)
        error = np.maximum(error, _LEAST_ERROR + _LEAST_RELATIVE_ERROR * np.abs(value))
        return cls(
            value, np.nan_to_num(shares * (error / np.where(size > 0, size, np.nan))[:, None]), degrees
        )

    def zero_at(self, absent: np.ndarray) -> "Measured":
        """With the edges of the mask known to be 0."""
        zero = Measured.from_errors(np.zeros(len(absent)), np.zeros(len(absent)), self.degrees)
        degrees = np.where(absent, PATCHES, self.degrees)
        return Measured(
            np.where(absent, 0, self.value), np.where(absent[:, None], zero.errors, self.errors), degrees
        )


@dataclass(frozen=True)
class Estimates:
    """Arrays of edges × regions. Regions are in the order of their sorted labels."""

    ends: np.ndarray  # edges × 2: the names of its nodes
    regions: list[str]
    value: np.ndarray
    errors: np.ndarray  # with a last axis of patches
    degrees: np.ndarray

    @classmethod
    def of(cls, ends: np.ndarray, regions: Sequence[str], measured: Sequence[Measured] = ()) -> "Estimates":
        if not len(ends):
            measured = [Measured(np.zeros(0), np.zeros((0, PATCHES)), np.zeros(0))] * len(regions)
        value, errors, degrees = (np.stack(parts, axis=1) for parts in zip(*measured, strict=True))
        return cls(np.asarray(ends, object).reshape(-1, 2), list(regions), value, errors, degrees)

    @classmethod
    def from_table(cls, table: pd.DataFrame, regions: Sequence[str]) -> "Estimates":
        numbers = table.drop(columns=["a", "b"]).to_numpy(np.float64).reshape(-1, len(regions), 2 + PATCHES)
        ends = table[["a", "b"]].to_numpy(object)[:: len(regions)]
        return cls(ends, list(regions), numbers[..., 0], numbers[..., 2:], numbers[..., 1])

    def table(self) -> pd.DataFrame:
        """To keep in a record."""
        numbers = np.dstack([self.value, self.degrees, self.errors]).reshape(-1, 2 + PATCHES)
        names = ["value", "degrees", *(f"patch_{number}" for number in range(PATCHES))]
        first, second = self.ends.repeat(len(self.regions), axis=0).T
        return pd.DataFrame(numbers.astype(np.float32), columns=names).assign(a=first, b=second)

    def __getitem__(self, kept: np.ndarray | slice) -> "Estimates":
        return Estimates(
            self.ends[kept], self.regions, self.value[kept], self.errors[kept], self.degrees[kept]
        )

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def variance(self) -> np.ndarray:
        """Infinite where there is no value."""
        return np.where(np.isnan(self.value), np.inf, (self.errors**2).sum(axis=2))

    @cached_property
    def usual_error(self) -> np.ndarray:
        """Of each edge: the geometric mean over the regions that measure it."""
        known = np.isfinite(self.variance)
        return np.exp(
            np.log(np.where(known, self.variance, 1)).sum(axis=1) / np.maximum(2 * known.sum(axis=1), 1)
        )

    def pooled(self) -> tuple[np.ndarray, np.ndarray]:
        """Each edge's mean over the regions, by precision, and its variance."""
        precision = np.maximum((1 / self.variance).sum(axis=1), 1e-12)
        return np.nansum(self.value / self.variance, axis=1) / precision, 1 / precision

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """How far the values move in a random half of the patches. It is as large as their own error."""
        signs = rng.permuted(np.tile([-1.0, 1.0], (len(self.regions), PATCHES // 2)), axis=1)
        return np.einsum("ekp,kp->ek", self.errors, signs)

    def halves(self, rng: np.random.Generator) -> Iterator["Estimates"]:
        """What a random half of the patches measures, and then the other half, to first order."""
        noise = self.noise(rng)
        return (
            replace(self, value=self.value + own, errors=self.errors * np.sqrt(2)) for own in (noise, -noise)
        )

    def p_stronger(self, say: np.ndarray) -> np.ndarray:
        """One-sided: that an edge is stronger in a region than in the others' mean, weighted by `say`."""
        known, (others, elsewhere) = ~np.isnan(self.value), self._elsewhere(say)
        gap = self.value - elsewhere
        parts = (others**2 + np.eye(len(say))) * np.where(known, self.variance, 0)[:, None, :]
        degrees = joint_degrees(parts.transpose(2, 0, 1), np.where(known, self.degrees, 1).T[..., None])
        p = two_sided_p(gap, parts.sum(axis=2), degrees) / 2
        return np.where(gap * self.value > 0, p, 1 - p)

    def is_much_stronger(self, say: np.ndarray) -> np.ndarray:
        """Than that same mean. Among many cells, a difference can be sure and yet too small to repeat."""
        here, elsewhere = np.sinh(self.value), np.sinh(self._elsewhere(say)[1])
        return np.abs(here) >= _MUCH_STRONGER * elsewhere * np.sign(here)

    def _elsewhere(self, say: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each edge and region, the other regions' shares in their mean, and that mean."""
        others = ~np.isnan(self.value)[:, None, :] * say * (1 - np.eye(len(say)))
        others /= np.where(others.any(axis=2), others.sum(axis=2), np.nan)[..., None]
        return others, np.einsum("ekl,el->ek", others, np.nan_to_num(self.value))

    def p_different(self, first: int, second: int) -> np.ndarray:
        variances, degrees = self.variance[:, [first, second]].T, self.degrees[:, [first, second]].T
        variances = np.where(np.isfinite(variances), variances, np.nan)
        gap = self.value[:, first] - self.value[:, second]
        return two_sided_p(gap, variances.sum(axis=0), joint_degrees(variances, degrees))
