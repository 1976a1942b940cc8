"""A grid that grows until it brackets the optimum, so that no method is judged at the edge of a guess."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

Point = tuple[float, ...]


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
