"""The sizes of the paper's three experiments. Imports nothing heavy, since the workflow's rules read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

ELEMENTARY_METHODS = ("Elem-1", "Elem-2", "FASJEM")
LIKELIHOOD_METHODS = ("FGL", "GGLasso")
# The column that each experiment varies.
VARIED = {1: "n_samples", 2: "n_genes", 3: "n_regions"}


class Size(NamedTuple):
    n_regions: int
    n_genes: int
    n_modules: int
    n_samples: int  # in each region


class Trial(NamedTuple):
    method: str
    size: Size
    seed: int

    @property
    def name(self) -> str:
        return "{}.K{}.d{}.M{}.n{}.seed{}".format(self.method, *self.size, self.seed)

    @property
    def megabytes(self) -> float:
        """Python, and some twenty K × d × d arrays: an ADMM's variables, or cached backward maps."""
        return 1000 + 20 * 8 * self.size.n_regions * self.size.n_genes**2 / 1e6

    @property
    def minutes(self) -> float:
        """A generous guess for a scheduler. Both kinds of method spend their time on K decompositions."""
        decompositions = self.size.n_regions * (self.size.n_genes / 1000) ** 3
        return 10 + decompositions * (40 if self.method in LIKELIHOOD_METHODS else 4)


@dataclass(frozen=True)
class Profile:
    sizes: dict[int, list[Size]]  # by experiment
    replicates: int
    time_cap: float  # CPU seconds for one fit of FGL or GGLasso
    likelihood_sizes: Sequence[Size] | None = None  # where those two run; None for everywhere

    def trials(self, first_seed: int) -> dict[str, Trial]:
        """By name. A size that two experiments share runs once."""
        trials = (
            Trial(method, size, first_seed + replicate)
            for sizes in self.sizes.values()
            for size in sizes
            for method in self._methods(size)
            for replicate in range(self.replicates)
        )
        return {trial.name: trial for trial in trials}

    def _methods(self, size: Size) -> tuple[str, ...]:
        affordable = self.likelihood_sizes is None or size in self.likelihood_sizes
        return ELEMENTARY_METHODS + (LIKELIHOOD_METHODS if affordable else ())


def _paper_design(
    samples: Sequence[int], genes: Sequence[int], regions: Sequence[int]
) -> dict[int, list[Size]]:
    """The paper gives no module count for Experiment 2; the other two have 50 genes a module."""
    return {
        1: [Size(5, 250, 5, n) for n in samples],
        2: [Size(5, d, d // 50, d // 2) for d in genes],
        3: [Size(k, 500, 10, 250) for k in regions],
    }


_TINY = Size(3, 30, 3, 60)

PROFILES = {
    "quick": Profile(
        {1: [_TINY, _TINY._replace(n_samples=240)], 2: [_TINY], 3: [_TINY]},
        replicates=1,
        time_cap=60,
        likelihood_sizes=[_TINY],
    ),
    "reduced": Profile(
        _paper_design((125, 500, 2500), (100, 250, 500, 1000), (2, 5, 10)),
        replicates=1,
        time_cap=120,
        likelihood_sizes=[Size(5, 100, 2, 50), *(Size(5, 250, 5, n) for n in (125, 500, 2500))],
    ),
    "paper": Profile(
        _paper_design((50, 125, 250, 500, 1000, 2500), (200, 400, 600, 800, 1000), (2, 5, 10, 20, 50)),
        replicates=3,
        time_cap=600,
    ),
}
