"""Each method as the tuning sees it: a grid of constants, and a fit at any point of it.

The grid grows until it brackets the optimum, so that no method is judged at the edge of a guess.
Every penalty is a constant times √(log d / n), and every method works on standardised genes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product

import numpy as np
from scipy import sparse

from svgmrf.estimator.fitting.backward import backward_map
from svgmrf.estimator.fitting.packed import ComponentMatrix
from svgmrf.estimator.fitting.solver import Problem, rates
from svgmrf.estimator.generator import Simulation
from svgmrf.estimator.model import EIGENVALUE_FLOOR
from svgmrf.experiments.peers import PeerFit, fit_fgl, fit_gglasso, solve_fasjem

Point = tuple[float, ...]
Estimate = list[sparse.csr_array]


@dataclass(frozen=True)
class Axis:
    """The values of one constant. `limits` are end values beyond which the method does not change."""

    name: str
    values: Sequence[float]
    start: int
    limits: Sequence[float] = ()

    @classmethod
    def geometric(cls, name: str, start: float, ratio: float, steps: int) -> "Axis":
        return cls(name, [start * ratio**step for step in range(-steps, steps + 1)], steps)

    def from_zero(self) -> "Axis":
        return Axis(self.name, [0.0, *self.values], self.start + 1, [0.0, *self.limits])

    def around(self, value: float) -> Sequence[float]:
        index = self.values.index(value)
        return self.values[max(index - 1, 0) : index + 2]

    def brackets(self, value: float) -> bool:
        return value in self.limits or value not in (self.values[0], self.values[-1])


# From the first threshold of Elem-q's own search, to sixteen times more or less.
_THRESHOLD = Axis.geometric("c_nu", 1.25, 2 ** (1 / 3), steps=12)


class Method(ABC):
    """An instance reuses what it can from one fit to the next; a new instance starts cold."""

    axes: Sequence[Axis]  # the first sets the sparsity

    def __init__(self, data: Simulation, time_cap: float) -> None:
        self.data = data
        self.time_cap = time_cap
        self.sizes = np.bincount(data.groups)
        self.rates = rates(data.X.shape[1], self.sizes)
        self.rate = float(self.rates.max())

    @cached_property
    def correlations(self) -> np.ndarray:
        return np.array([np.corrcoef(self.data.X[self.data.groups == k].T) for k in range(len(self.sizes))])

    @abstractmethod
    def fit(self, point: Point) -> Estimate:
        """Raises TimeoutError when an iterative solver meets the time cap."""


class _Elementary(Method):
    """Built on the paper's backward map, without the sign screen that our held-out search may add."""

    def __init__(self, data: Simulation, time_cap: float) -> None:
        super().__init__(data, time_cap)
        self._maps: dict[float, list[ComponentMatrix]] = {}

    def backward_maps(self, c_nu: float) -> list[ComponentMatrix]:
        if c_nu not in self._maps:
            self._maps[c_nu] = [
                backward_map(
                    self.data.X,
                    np.flatnonzero(self.data.groups == k),
                    c_nu * rate,
                    EIGENVALUE_FLOOR,
                    sign_screen=False,
                )[0]
                for k, rate in enumerate(self.rates)
            ]
        return self._maps[c_nu]


class Elem(_Elementary):
    def __init__(self, data: Simulation, time_cap: float, *, q: int) -> None:
        super().__init__(data, time_cap)
        self.problem = Problem.checked(len(self.sizes), None, q, False, "numba")
        fusion = Axis.geometric("c_gamma", 1 / len(self.sizes), 2, steps=10).from_zero()
        self.axes = (Axis.geometric("c_mu", 1, 2**0.5, steps=16).from_zero(), fusion, _THRESHOLD)

    def fit(self, point: Point) -> Estimate:
        c_mu, c_gamma, c_nu = point
        return self.problem.solve(self.backward_maps(c_nu), c_mu * self.rate, c_gamma * self.rate, threads=1)


class Fasjem(_Elementary):
    """`c_bound` is the constant of the smaller of the two bounds, λ and ελ."""

    def __init__(self, data: Simulation, time_cap: float) -> None:
        super().__init__(data, time_cap)
        # Towards ε = 0 the group term leaves the objective; from √K on, the bound on a pair's norm is idle.
        epsilons = [0.01, 0.5, *(len(self.sizes) ** (step / 8) for step in range(5))]
        self.axes = (
            Axis.geometric("c_bound", 1, 2**0.5, steps=16).from_zero(),
            Axis("epsilon", epsilons, start=2, limits=(epsilons[0], epsilons[-1])),
            _THRESHOLD,
        )

    def fit(self, point: Point) -> Estimate:
        c_bound, epsilon, c_nu = point
        radius = c_bound * self.rate / min(epsilon, 1)
        return solve_fasjem(self.backward_maps(c_nu), radius=radius, epsilon=epsilon)


class _Likelihood(Method):
    _latest: np.ndarray | None = None

    @abstractmethod
    def _peer(self, point: Point) -> Callable[..., PeerFit]:
        """The solver, with its two penalties at this point."""

    def fit(self, point: Point) -> Estimate:
        self._latest = self._peer(point)(
            self.correlations, time_cap=self.time_cap, start=self._latest
        ).precisions
        if self._latest is None:
            raise TimeoutError
        return [sparse.csr_array(precision) for precision in self._latest]


class Fgl(_Likelihood):
    """Each region is fused with K − 1 others, so the constant of lambda2 is divided by that."""

    axes = (
        Axis.geometric("c_lambda1", 1, 2 ** (1 / 3), steps=15),
        Axis.geometric("c_lambda2", 1, 2, steps=10).from_zero(),
    )

    def _peer(self, point: Point) -> Callable[..., PeerFit]:
        lambda1, lambda2 = point[0] * self.rate, point[1] * self.rate / max(len(self.sizes) - 1, 1)
        return partial(fit_fgl, lambda1=lambda1, lambda2=lambda2)


class GGLasso(_Likelihood):
    """The penalty's strength and its group term's share, which unlike the two lambdas vary independently."""

    axes = (
        Axis.geometric("c_lambda", 1.25, 2 ** (1 / 3), steps=15),
        # GGLasso refuses a penalty of zero, so the ends stand for the pure lasso and the pure group lasso.
        Axis("group_share", (0.001, 0.25, 0.5, 0.75, 0.999), start=3, limits=(0.001, 0.999)),
    )

    def _peer(self, point: Point) -> Callable[..., PeerFit]:
        strength, share = point[0] * self.rate, point[1]
        group = strength * share * len(self.sizes) ** 0.5
        return partial(fit_gglasso, lambda1=strength * (1 - share), lambda2=group)


def start_of(axes: Sequence[Axis]) -> Point:
    return tuple(axis.values[axis.start] for axis in axes)


def sparsity_path(axes: Sequence[Axis], edges: Callable[[Point], int], most_edges: int) -> list[Point]:
    """Points along the first axis, which sets the sparsity: up to an empty network, and down to a dense one.

    Both losses have local minima along this axis, where a descent from one guess would stop.
    """
    first, others = axes[0], start_of(axes)[1:]
    path = []
    for value in first.values[first.start :]:
        path.append((value, *others))
        if edges(path[-1]) == 0:
            break
    for value in reversed(first.values[: first.start]):
        if edges(path[0]) > most_edges:
            break
        path.insert(0, (value, *others))
    return path


def minimise(axes: Sequence[Axis], loss: Callable[[Point], float], known: Iterable[Point]) -> Point:
    """From the best known point, move to a better neighbour, diagonal ones included, until there is none."""
    loss = cache(loss)
    best = min(known, key=loss)
    while True:
        neighbours = product(*(axis.around(value) for axis, value in zip(axes, best, strict=True)))
        candidate = min(best, *neighbours, key=loss)
        if candidate == best:
            return best
        best = candidate


def refine(axes: Sequence[Axis], loss: Callable[[Point], float], point: Point) -> Point:
    """Halve the first axis's step twice around `point`, since the peak of F1 can be narrower than a step."""
    values = list(axes[0].around(point[0]))
    for _ in range(2):
        midpoints = [(value + point[0]) / 2 for value in values]
        values = sorted({*values, *midpoints})
        point = min(point, *((value, *point[1:]) for value in midpoints), key=loss)
        at = values.index(point[0])
        values = values[max(at - 1, 0) : at + 2]
    return point


METHODS: dict[str, Callable[[Simulation, float], Method]] = {
    "Elem-1": partial(Elem, q=1),
    "Elem-2": partial(Elem, q=2),
    "FGL": Fgl,
    "FASJEM": Fasjem,
    "GGLasso": GGLasso,
}
