"""`sv.tl.coupled_pairs`."""

from dataclasses import replace
from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.config.schema import key_rules
from svgmrf.covariation.removal import Coverage
from svgmrf.results.networks.marks.step import renew_marks
from svgmrf.results.networks.pairs.search import few_genes_warnings, find_pairs
from svgmrf.results.programmes.count_scores import (
    SOURCE,
    CountScores,
    new_scores,
    scores_of,
)
from svgmrf.results.programmes.search import loadings_to_allow_for
from svgmrf.tissue.measured import MeasuredGenes, listed_genes


@tool
def coupled_pairs(
    adata: AnnData,
    *,
    alpha: float = setting("pairs.alpha"),
    groupby: str | None = None,
    mask_var: str | None = None,
    min_spots: int | None = None,
    scores: CountScores | None = None,
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key: str | None = None,
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Find the pairs of genes that move together beyond the programmes. `sv.tl.programmes` does this too.

    It builds on the result of `sv.tl.programmes`. Where there is none for these regions and genes, the
    programmes are found and removed all the same, but are not reported. Edges that the pairs marked are
    marked again.

    Parameters
    ----------
    groupby
        The column of `obs` that holds the regions: by default that of the programmes, or else `region`.
    mask_var
        The true-or-false column of `var` that chooses the genes: likewise, or else `selected`.
    min_spots
        Regions of fewer spots are left out: likewise, or else the config's `regions.min_spots`.
    random_state
        No seed changes this result.

    Returns
    -------
    Adds the table of `sv.get.coupled_pairs`.

    Examples
    --------
    >>> sv.tl.coupled_pairs(adata, alpha=0.01)
    >>> sv.get.coupled_pairs(adata).head(20)
    """
    # Programmes that no longer fit must not pass for none.
    record = records.lookup(adata, "programmes", key) and records.require(adata, "programmes", key)
    source: dict[str, Any] = {
        **{name: records.default_column(adata, name) for name in ("groupby", "mask_var")},
        "min_spots": key_rules()["regions.min_spots"]["default"],
        **({name: record.state[name] for name in SOURCE} if record else {}),
        **{name: value for name, value in zip(SOURCE, (groupby, mask_var, min_spots), strict=True) if value},
    }
    key = record.key if record else key or "programmes"
    step = Step(adata, "coupled_pairs", key, "programmes")
    scores = scores or replace(new_scores(adata, source), disposable=True)
    scored, genes = scores_of(step, source, scores)
    loadings, stable = loadings_to_allow_for(step, source, scores, key)
    table = find_pairs(
        scored,
        loadings[stable].to_numpy(np.float32),
        genes.tolist(),
        alpha=alpha,
        overwrite=scores.disposable,
    )
    step.add_table("coupled_pairs", table)
    step.record.state = source
    sections = np.unique(step.cohort.obs["section"].to_numpy(str)[scored.spots.rows]).tolist()
    measured = Coverage.of(scored).measured | listed_genes(step.cohort)[scored.spots.columns]
    unmeasured = MeasuredGenes(sections, genes.to_numpy(), measured).warnings()
    unsaid = [warning for warning in unmeasured if not (record and warning in record.warnings)]
    step.finish(few_genes_warnings(table, len(genes)) + unsaid, removed_programmes=len(stable))
    renew_marks(adata)
    return None
