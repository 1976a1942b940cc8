"""A grid that grows until it brackets the optimum, so that no method is judged at the edge of a guess."""

from collections.abc import Callable, Sequence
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


def descend(axes: Sequence[Axis], loss: Callable[[Point], float], start: Point | None = None) -> Point:
    """Move to a better neighbour, diagonal ones included, until there is none."""
    loss = cache(loss)
    best = start or tuple(axis.values[axis.start] for axis in axes)
    lowest = loss(best)
    while True:
        neighbours = product(*(axis.around(value) for axis, value in zip(axes, best, strict=True)))
        candidate = min(neighbours, key=loss)
        if not loss(candidate) < lowest:
            return best
        best, lowest = candidate, loss(candidate)
