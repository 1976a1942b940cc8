"""The count scores that programmes, pairs and the marks of edges share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.covariation.scores import Scores, cohort_scores
from svgmrf.covariation.spots import Depth, SpotCounts, gather_spots, run_starts
from svgmrf.errors import InputError

# The keys of a `source`, which says whose scores are meant.
SOURCE = ("groupby", "mask_var", "min_spots")
# 3 GB, or 300,000 cells of 2,500 genes. Of a larger tissue, a sample of tiles is scored.
_MOST_SCORES = 750_000_000


@dataclass(frozen=True)
class CountScores:
    scores: Scores
    origin: str
    disposable: bool = False  # whether the step that takes them may overwrite them, to save their memory


@stage
def count_scores(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    min_spots: int = setting("regions.min_spots"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
) -> CountScores:
    """Score each count of the chosen genes against its region's usual level, with counting noise allowed for.

    Returns
    -------
    A dense matrix with what belongs to it, which is too large to keep in the AnnData. Steps that take
    `scores=` compute it themselves unless you give it.
    """
    return new_scores(adata, {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots})


def new_scores(adata: AnnData, source: Mapping[str, Any]) -> CountScores:
    step = Step(adata, "count_scores")
    return CountScores(_chosen_scores(step, source), step.origin({name: source[name] for name in SOURCE}))


def scores_of(step: Step, source: Mapping[str, Any], given: CountScores | None) -> tuple[Scores, pd.Index]:
    """The `given` scores if they are those of `source`, or new ones without them; and the genes' names."""
    if given is None:
        return _chosen_scores(step, source), chosen_names(step, source)
    if not same_source(step.take(given.origin, "scores=", "count_scores"), source):
        wanted = ", ".join(f"{name}={source[name]!r}" for name in SOURCE)
        cause = "they are of other regions or genes."
        raise InputError("scores=", cause, f"Make them with `count_scores(adata, {wanted})`.")
    step.spots(source["groupby"], source["min_spots"])
    return given.scores, chosen_names(step, source)


def same_source(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return all(first.get(name) == second.get(name) for name in SOURCE)


def _chosen_scores(step: Step, source: Mapping[str, Any]) -> Scores:
    spots, columns = step.spots(source["groupby"], source["min_spots"]), step.genes(source["mask_var"])
    gathered = gather_spots(step.cohort, columns[:0], spots.regions, spots.rows)
    if (share := _MOST_SCORES / max(len(spots.rows) * len(columns), 1)) < 1:
        kept = np.sort(gathered.rows[_even_tiles(gathered, share)])
        regions, depth = spots.regions[np.isin(spots.rows, kept)], Depth(gathered.in_depth, gathered.steady)
        gathered = gather_spots(step.cohort, columns[:0], regions, kept, depth=depth)
    return cohort_scores(step.cohort, gathered, columns)


def _even_tiles(spots: SpotCounts, share: float) -> np.ndarray:
    """A mask of that `share` of the tiles, spread evenly over the tissue, with some of every stratum."""
    drawn = np.floor(spots.tile * share) > np.floor((spots.tile - 1) * share)
    return drawn | np.isin(spots.tile, spots.tile[run_starts(spots.stratum)])


def chosen_names(step: Step, source: Mapping[str, Any]) -> pd.Index:
    return pd.Index(step.cohort.var["gene"].to_numpy(str)[step.genes(source["mask_var"])], dtype=object)
