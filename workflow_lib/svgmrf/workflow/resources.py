"""What a job asks of a cluster: it follows the size of the job's input, and doubles on each retry."""

from collections.abc import Callable
from typing import Any

# Python with the scientific stack loaded.
_BASE_MEGABYTES = 1000
_BASE_MINUTES = 10
# Starting a job costs about as much as one refit.
_REPLICATES_PER_JOB = 3


def batches(n_replicates: int) -> dict[str, list[int]]:
    """The replicates of each job, by its name."""
    firsts = range(0, n_replicates, _REPLICATES_PER_JOB)
    return {
        str(number): list(range(n_replicates)[first : first + _REPLICATES_PER_JOB])
        for number, first in enumerate(firsts, start=1)
    }


def scaled(base: float, per_megabyte: float, megabytes: float, attempt: int) -> int:
    return round((base + per_megabyte * megabytes) * 2 ** (attempt - 1))


def memory(per_megabyte: float, extra: float = 0) -> Callable[..., int]:
    """`mem_mb`, with `extra` megabytes for what does not grow with the input."""

    def request(wildcards: Any, input: Any, attempt: int) -> int:
        return scaled(_BASE_MEGABYTES + extra, per_megabyte, input.size_mb, attempt)

    return request


def minutes(per_megabyte: float, extra: float = 0) -> Callable[..., int]:
    """`runtime`, with `extra` minutes for what does not grow with the input."""

    def request(wildcards: Any, input: Any, attempt: int) -> int:
        return scaled(_BASE_MINUTES + extra, per_megabyte, input.size_mb, attempt)

    return request


def gene_matrices_megabytes(n_genes: int, matrices: float) -> float:
    """The size of some genes × genes arrays of float64."""
    return matrices * 8 * n_genes**2 / 1e6
