"""The steps that share one reading and scoring of the counts: programmes, their strengths, and the pairs."""

from typing import Any

from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.stages.programmes.activity import levels_and_strengths, region_table, spot_scores
from svgmrf.stages.programmes.search import find_programmes
from svgmrf.tl._differential_programmes import add_differences
from svgmrf.tl._pairs import add_pairs
from svgmrf.tl._scores import chosen_counts, member_columns


def search_programmes(
    adata: AnnData,
    source: dict[str, Any],
    *,
    alpha: float | None,
    pairs_alpha: float | None,
    key: str = "programmes",
    seed: int,
) -> None:
    """`source` has `groupby`, `mask_var` and `min_spots`. A step whose alpha is None is left out."""
    step = Step(adata, "programmes", key)
    step.claim("obsm", key)
    step.claim("varm", key)
    spots, genes = chosen_counts(step, source)
    scores = noise_aware_scores(spots)
    found = find_programmes(scores, genes.tolist(), seed=seed)
    members = member_columns(found.members, genes)
    levels, strengths = levels_and_strengths(spots, members)
    step.add("obsm", "programme_scores", spot_scores(spots, members).reindex(range(adata.n_obs)), key)
    loadings = found.loadings.set_axis(step.genes(source["mask_var"]))
    step.add("varm", "loadings", loadings.reindex(range(adata.n_vars), fill_value=0), key)
    step.add_table("summary", found.summary)
    step.add_table("programme_genes", found.members)
    step.add_table("programmes_by_region", region_table(spots, levels, strengths))
    step.record.state = source | {"firm": found.firm}
    step.finish(found.warnings)
    if alpha is not None:
        add_differences(*Step.after(adata, "differential_programmes", "programmes", key), strengths, alpha)
    if pairs_alpha is not None:
        after, _ = Step.after(adata, "coupled_pairs", "programmes", key)
        add_pairs(after, scores, found.loadings[found.firm], pairs_alpha)
