from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.scores import Scores, noise_aware_scores
from svgmrf.stages import pairs as stage
from svgmrf.stages.programmes.search import find_programmes
from svgmrf.tl._scores import chosen_counts


@tool
def coupled_pairs(
    adata: AnnData,
    *,
    alpha: float = setting("pairs.alpha"),
    groupby: str | None = None,
    mask_var: str | None = None,
    min_spots: int = setting("regions.min_spots"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key: str | None = None,
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Find the pairs of genes that move together beyond the programmes. `sv.tl.programmes` does this too.

    It builds on the result of `sv.tl.programmes`. Where there is none for these regions and genes, the
    programmes are found and removed all the same, but are not kept.

    Parameters
    ----------
    groupby
        The column of `obs` that holds the regions: by default that of the programmes, or else `region`.
    mask_var
        The true-or-false column of `var` that chooses the genes: likewise, or else `selected`.

    Returns
    -------
    Adds the table of `sv.get.coupled_pairs`.

    Examples
    --------
    >>> sv.tl.coupled_pairs(adata, alpha=0.01)
    >>> sv.get.coupled_pairs(adata).head(20)
    """
    record = records.current(adata, "programmes", key)
    given = {name: value for name, value in (("groupby", groupby), ("mask_var", mask_var)) if value}
    earlier = (
        record.state if record else {"groupby": "region", "mask_var": "selected", "min_spots": min_spots}
    )
    source: dict[str, Any] = earlier | given
    search_pairs(
        adata, source, alpha=alpha, key=record.key if record else key or "programmes", seed=random_state
    )
    return None


def search_pairs(
    adata: AnnData, source: dict[str, Any], *, alpha: float, key: str = "programmes", seed: int
) -> None:
    """`source` has `groupby`, `mask_var` and `min_spots`."""
    step, record = Step(adata, "coupled_pairs", key, "programmes"), records.current(adata, "programmes", key)
    spots, genes = chosen_counts(step, source)
    scores = noise_aware_scores(spots)
    if record and source == record.state:
        stored = step.need("programmes", key).slot(adata, "loadings")
        loadings = stored.iloc[step.genes(source["mask_var"])].set_axis(genes)[record.state["firm"]]
    else:
        found = find_programmes(scores, genes.tolist(), seed=seed)
        loadings = found.loadings[found.firm]
    add_pairs(step, scores, loadings, alpha)


def add_pairs(step: Step, scores: Scores, loadings: pd.DataFrame, alpha: float) -> None:
    table = stage.coupled_pairs(scores, loadings.to_numpy(np.float32), loadings.index.tolist(), alpha=alpha)
    step.add_table("coupled_pairs", table)
    step.finish(stage.few_genes_warnings(table, len(loadings)), removed_programmes=loadings.shape[1])
