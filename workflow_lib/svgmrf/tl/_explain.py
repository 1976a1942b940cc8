import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.factors import find_factors
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.stages.explain import coupled_marks, direct_marks, programme_marks
from svgmrf.tl._scores import chosen_counts


@tool
def explain_edges(
    adata: AnnData,
    *,
    direct_edges: bool = setting("direct_edges.enabled"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Mark each edge as a programme's, as a coupled pair, or as direct. `sv.tl.networks` ends with this.

    The first two need the result of `sv.tl.programmes`, and are blank without it. No edge is deleted.

    Returns
    -------
    Fills the columns `programme`, `coupled` and `direct` of `sv.get.edges`.

    Examples
    --------
    >>> sv.tl.programmes(adata)
    >>> sv.tl.explain_edges(adata)
    >>> sv.get.edges(adata).query("direct or coupled")
    """
    step, networks = Step.after(adata, "explain_edges", "networks", key)
    programmes, pairs = step.may_use("programmes"), step.may_use("coupled_pairs")
    edges, source = networks.table("edges"), networks.state
    marks = edges[["programme", "coupled", "direct"]].copy()
    if pairs:
        marks["coupled"] = coupled_marks(edges, pairs.table("coupled_pairs"))
    if len(edges) and (programmes or direct_edges):
        spots, genes = chosen_counts(step, source)
        scores = noise_aware_scores(spots)
        if programmes:
            loadings = programmes.slot(adata, "loadings").iloc[step.genes(source["mask_var"])].set_axis(genes)
            marks["programme"] = programme_marks(edges, scores, loadings)
        if direct_edges:
            # Whether an edge is direct must not hang on whether programmes were asked for, or in which genes.
            if not programmes or any(
                programmes.state[name] != source[name] for name in ("groupby", "mask_var")
            ):
                loadings = pd.DataFrame(find_factors(scores, seed=0).loadings, index=genes)
            marks["direct"] = direct_marks(edges, scores, loadings)
            marks.loc[marks["direct"], "programme"] = ""
    step.add_table("marks", marks)
    # The networks have said which regions are too small.
    step.record.warnings.clear()
    step.finish()
    return None
