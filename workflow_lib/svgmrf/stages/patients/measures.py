"""What is measured in each section, as one long table."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

# A feature is a programme or a region (`name`), or a coupled pair (`name` and `partner`).
FEATURE = ["measure", "name", "partner"]


@dataclass(frozen=True)
class Measured:
    """Sections × features. A value that cannot be measured is NaN.

    `variance` does not follow the value's own noise: weights that did would bias shallow sections.
    """

    value: np.ndarray
    variance: np.ndarray
    weight: np.ndarray  # of a section among those of its patient
    evidence: np.ndarray  # a z-score that the feature is there, or NaN where that is no question

    def table(
        self, measure: str, sections: list[str], names: list[str], partners: list[str] | None = None
    ) -> pd.DataFrame:
        labels = {
            "section": np.repeat(np.array(sections, object), len(names)),
            "measure": measure,
            "name": np.tile(np.array(names, object), len(sections)),
            "partner": np.tile(np.array(partners or [""] * len(names), object), len(sections)),
        }
        numbers = {
            field.name: np.broadcast_to(getattr(self, field.name), self.value.shape).astype(float).ravel()
            for field in fields(self)
        }
        table = pd.DataFrame(labels | numbers)
        return table[np.isfinite(table["value"] + table["variance"]) & (table["variance"] > 0)]


def section_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each feature's weighted mean over the sections that have a value."""
    known = np.isfinite(values) & np.isfinite(weights)
    return quotient(np.where(known, values * weights, 0).sum(axis=0), np.where(known, weights, 0).sum(axis=0))


def section_median(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).median().to_numpy()


def quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)
