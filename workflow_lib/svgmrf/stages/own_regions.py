"""Whether the spots can carry the regions that the user asks for, or brings."""

from pathlib import Path

import pandas as pd

from svgmrf.errors import InputError
from svgmrf.support import limits

# With the user's labels no k is tried.
NO_CHOICE = pd.DataFrame(
    columns=[
        "k",
        "calinski_harabasz",
        "smallest_region",
        "eligible",
        "chosen",
        "stability",
        "least_stability",
        "fit",
    ]
)


def check_room(n_spots: int, *, k: int | None, k_min: int, min_spots: int) -> None:
    fewest = k or k_min
    if fewest * min_spots > n_spots:
        raise InputError(
            "regions.k" if k else "regions.k_min",
            f"{fewest} regions of at least {min_spots} spots need {fewest * min_spots:,} spots, "
            f"and only {n_spots:,} pass QC.",
            "Set a smaller `regions.k`, or add sections.",
        )


def usable_labels(labels: pd.Series, source: str | Path, *, min_spots: int) -> tuple[pd.Series, list[str]]:
    """`labels` without the regions that are too small for a network."""
    sizes = labels.value_counts().sort_index()
    small = sizes[sizes < min_spots]
    if len(small) == len(sizes):
        cause = f"a network needs {min_spots} spots, and its largest region has {max(sizes, default=0)}."
        raise InputError(source, cause, "Merge small regions, and check that the right column holds them.")
    limits.check_limit(source, len(sizes) - len(small), limits.MAX_REGIONS, "regions", "Merge regions.")
    if small.empty:
        return labels, []
    listed = ", ".join(f"{name} ({size} spots)" for name, size in small.items())
    warning = f"A network needs {min_spots} spots, so these regions are left out: {listed}."
    return labels.mask(labels.isin(small.index)), [warning]
