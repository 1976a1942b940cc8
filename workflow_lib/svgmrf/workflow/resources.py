"""What a job asks of a cluster: it follows the size of its input or the cohort, and doubles on each retry."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Python with the scientific stack loaded.
_BASE_MEGABYTES = 1000
_BASE_MINUTES = 10
# Beside that, a job holds one chunk of counts, and each spot's name, position and components.
_CHUNK_MEGABYTES = 500
_SPOT_BYTES = 1000
# How much smaller workflow/counts_file.py makes a deep section's counts.
_PACKING = 10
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


def unpacked_megabytes(path: str | Path) -> float:
    """Requests go by the size that packed counts have in memory."""
    return Path(path).stat().st_size / 1e6 * (_PACKING if Path(path).suffix == ".zip" else 1)


def _input_megabytes(input: Any) -> float:
    # Snakemake's own sum comes first: it knows what to do about a file that is not there yet.
    return input.size_mb + sum(map(unpacked_megabytes, (path for path in input if path.endswith(".zip"))))


def memory(per_megabyte: float, extra: float = 0) -> Callable[..., int]:
    """`mem_mb`, with `extra` megabytes for what does not grow with the input."""

    def request(wildcards: Any, input: Any, attempt: int) -> int:
        return scaled(_BASE_MEGABYTES + extra, per_megabyte, _input_megabytes(input), attempt)

    return request


def cohort_memory(
    shape: Path, n_genes: int, *, tables: float, matrices: float, extra: float
) -> Callable[..., int]:
    """`mem_mb` of a job that leaves the counts on disk, so that its input's size says little.

    `shape` is the file of `save_shape`.
    The job holds `tables` arrays of spots × chosen genes, and `matrices` of chosen genes × chosen genes.
    """

    def request(wildcards: Any, attempt: int) -> int:
        spots, genes = _load_shape(shape)
        genes = min(genes, n_genes)
        held = spots * (_SPOT_BYTES + tables * 4 * genes) / 1e6 + gene_matrices_megabytes(genes, matrices)
        return scaled(_BASE_MEGABYTES + _CHUNK_MEGABYTES + extra, 1, held, attempt)

    return request


def save_shape(path: str | Path, spots: int, genes: int) -> None:
    """As plain JSON, since Snakemake may run where nothing can open the cohort."""
    Path(path).write_text(json.dumps([spots, genes]), encoding="utf-8")


def _load_shape(path: Path) -> tuple[int, int]:
    # Snakemake asks while it plans, when the file may be missing or cut short, and again before the job.
    try:
        spots, genes = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return 0, 0
    return spots, genes


def minutes(per_megabyte: float, extra: float = 0) -> Callable[..., int]:
    """`runtime`, with `extra` minutes for what does not grow with the input."""

    def request(wildcards: Any, input: Any, attempt: int) -> int:
        return scaled(_BASE_MINUTES + extra, per_megabyte, _input_megabytes(input), attempt)

    return request


def gene_matrices_megabytes(n_genes: int, matrices: float) -> float:
    """The size of some genes × genes arrays of float64."""
    return matrices * 8 * n_genes**2 / 1e6
