"""Elem-q: for each pair of genes, minimise ‖θ − f‖² + μ‖θ‖₁ + γ Σ_{k<l} W_kl |θ_k − θ_l|^q.

Penalties are constants times √(log d / n): the smallest group's n for mu and gamma, its own for nu.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.estimator.checks import check_choice, check_penalty, check_weights, finite_array, is_symmetric
from svgmrf.estimator.fitting import packed
from svgmrf.estimator.fitting.fuse import fuse_by_active_set, fuse_by_cuts, fuse_by_sorting
from svgmrf.estimator.fitting.packed import ComponentMatrix, Pairs
from svgmrf.estimator.numerics.threads import map_threads


class Penalties(NamedTuple):
    mu: float
    gamma: float
    nu: np.ndarray


class Constants(NamedTuple):
    c_mu: float
    c_gamma: float
    c_nu: float | np.ndarray


@dataclass(frozen=True)
class Problem:
    """All that defines Elem-q besides the backward maps and the two penalties."""

    weights: np.ndarray
    q: int
    penalize_diagonal: bool
    solver: str

    @classmethod
    def checked(cls, n_groups: int, weights: Any, q: int, penalize_diagonal: bool, solver: str) -> "Problem":
        check_choice("q", q, (1, 2))
        check_choice("penalize_diagonal", penalize_diagonal, (False, True))
        check_choice("solver", solver, ("numba", "cvxpy"))
        return cls(check_weights(weights, n_groups), int(q), bool(penalize_diagonal), solver)

    def solve_pairs(self, values: np.ndarray, mu: float, gamma: float) -> np.ndarray:
        return fuse(values, self.weights, mu=mu, gamma=gamma, q=self.q, solver=self.solver)

    def solve_diagonal(self, values: np.ndarray, mu: float, gamma: float) -> np.ndarray:
        """A gene that is constant in a group gets a 1 there, as any gene without edges would."""
        solution = self.solve_pairs(values, mu if self.penalize_diagonal else 0.0, gamma)
        return np.where(np.isnan(values), 1.0, solution)

    def solve(
        self, maps: list[ComponentMatrix], mu: float, gamma: float, threads: int | None
    ) -> list[sparse.csr_array]:
        def solve_strip(strip: range) -> Pairs:
            pairs = packed.screen(maps, strip, mu)
            return pairs.nonzero_with(self.solve_pairs(pairs.values, mu, gamma))

        strips = packed.strips(len(maps[0].component))
        edges = Pairs.join(map_threads(solve_strip, strips, threads if self.solver == "numba" else 1))
        diagonal = self.solve_diagonal(packed.diagonal(maps), mu, gamma)
        return [assemble(edges, diagonal, group) for group in range(len(maps))]


# For a fit with no search: mu at the noise's own rate, light fusion, and the search's first threshold.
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


def fuse(
    values: np.ndarray,
    weights: np.ndarray,
    *,
    mu: float,
    gamma: float,
    q: int = 1,
    precisions: np.ndarray | None = None,
    solver: str = "numba",
) -> np.ndarray:
    """Solve each row of the (pairs, K) array `values` exactly. Nothing is checked here.

    A NaN takes that group out of that row's problem, and comes back as zero. With positive `precisions` of
    the same shape, the fit term is Σ precisions·(θ − f)², so a poorly measured entry follows the others.
    """
    values = np.ascontiguousarray(values, dtype=np.float64)
    weights = np.asarray(weights, dtype=np.float64)
    says = np.ones((1, len(weights))) if precisions is None else np.ascontiguousarray(precisions, np.float64)
    if solver == "cvxpy":
        from svgmrf.estimator.fitting.fuse_cvxpy import fuse_with_cvxpy

        return fuse_with_cvxpy(values, weights, mu, gamma, q, says)
    between_groups = ~np.eye(len(weights), dtype=bool)
    coupling = gamma * weights * between_groups
    out = np.zeros_like(values)
    if q == 2:
        fuse_by_active_set(values, says, coupling, mu / 2, out)
    elif precisions is None and (coupling[between_groups] == coupling.max()).all():
        fuse_by_sorting(values, coupling.max() / 2, mu / 2, out)
    else:
        fuse_by_cuts(values, says, coupling / 2, mu / 2, out)
    return out


def assemble(edges: Pairs, diagonal: np.ndarray, group: int) -> sparse.csr_array:
    """One group's symmetric matrix, with no stored zeros."""
    kept = np.flatnonzero(edges.values[:, group])
    rows, columns, values = edges.rows[kept], edges.columns[kept], edges.values[kept, group]
    genes = np.flatnonzero(diagonal[:, group])
    index = tuple(
        np.concatenate([a, genes, b], dtype=np.int32) for a, b in ((rows, columns), (columns, rows))
    )
    entries = np.concatenate([values, diagonal[genes, group], values])
    return sparse.csr_array((entries, index), shape=(len(diagonal), len(diagonal)))


def solve(
    backward: ArrayLike,
    weights: ArrayLike | None,
    *,
    mu: float,
    gamma: float,
    q: int = 1,
    penalize_diagonal: bool = False,
    solver: str = "numba",
    threads: int | None = None,
) -> list[sparse.csr_array]:
    """Elem-q on K symmetric backward maps, (K, d, d), with (K, K) weights: K sparse matrices.

    The diagonal is always fused, and is shrunk by mu only with `penalize_diagonal`.
    """
    matrices = finite_array("backward", backward)
    remedy = "Give K symmetric d × d matrices, as a (K, d, d) array."
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or matrices.size == 0:
        raise InputError("backward", f"its shape is {matrices.shape}.", remedy)
    problem = Problem.checked(len(matrices), weights, q, penalize_diagonal, solver)
    mu, gamma = check_penalty("mu", mu), check_penalty("gamma", gamma)

    def checked(group: int) -> ComponentMatrix:
        if not is_symmetric(matrices[group]):
            raise InputError("backward", f"matrix {group} is not symmetric.", remedy)
        return ComponentMatrix.from_dense(matrices[group].astype(np.float64, copy=False))

    return problem.solve(map_threads(checked, range(len(matrices)), threads), mu, gamma, threads)
