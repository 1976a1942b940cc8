"""Penalties are constants times √(log d / n): the smallest group's n for mu and gamma, its own for nu."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Penalties(NamedTuple):
    mu: float
    gamma: float
    nu: np.ndarray


class Constants(NamedTuple):
    c_mu: float
    c_gamma: float
    c_nu: float | np.ndarray


DEFAULT_CONSTANTS = Constants(c_mu=1.0, c_gamma=0.2, c_nu=1.25)


def rates(n_genes: int, sizes: ArrayLike) -> np.ndarray:
    """√(log d / n) for each group. One gene counts as two, so that no rate is zero."""
    return np.sqrt(np.log(max(n_genes, 2)) / np.asarray(sizes))


def to_penalties(constants: Constants, n_genes: int, sizes: ArrayLike) -> Penalties:
    rate = rates(n_genes, sizes)
    largest = float(rate.max())
    return Penalties(constants.c_mu * largest, constants.c_gamma * largest, constants.c_nu * rate)


def to_constants(penalties: Penalties, n_genes: int, sizes: ArrayLike) -> Constants:
    """The inverse of `to_penalties`, with one c_nu for each group."""
    rate = rates(n_genes, sizes)
    largest = float(rate.max())
    return Constants(penalties.mu / largest, penalties.gamma / largest, penalties.nu / rate)
