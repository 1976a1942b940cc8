from collections.abc import Mapping
from pathlib import Path

import numpy as np
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages.genes import combine_sections, section_log_p
from svgmrf.stages.own_genes import listed_genes
from svgmrf.tissue.counts import section_rows
from svgmrf.tl._gene_lists import GeneList, gene_names


@tool
def spatial_genes(
    adata: AnnData,
    *,
    n: int = setting("genes.n"),
    method: str = setting("genes.method"),
    adjust_depth: bool = setting("genes.adjust_depth"),
    alpha: float = setting("genes.alpha"),
    list: GeneList = setting("genes.list"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "selected",
    copy: bool = False,
) -> AnnData | None:
    """Choose the genes that vary in space, for the programmes and networks.

    Parameters
    ----------
    list
        Your own genes, as names or as a file. They are chosen in place of the spatial ones.

    Returns
    -------
    Adds `var[key_added]` and the table of `sv.get.spatial_genes`.

    Examples
    --------
    >>> sv.tl.spatial_genes(adata, n=1000)
    >>> adata.var["selected"].sum()
    """
    step = Step(adata, "spatial_genes", key_added)
    step.claim("var", key_added)
    tested = {
        section: section_log_p(step.cohort, rows, method=method, adjust_depth=adjust_depth)
        for section, rows in section_rows(step.cohort).items()
    }
    choose_genes(adata, tested, n=n, alpha=alpha, own_list=list, key=key_added)
    return None


def score_section(adata: AnnData, section: str, *, method: str, adjust_depth: bool) -> np.ndarray:
    """One section's share of the work, for a job of its own."""
    cohort = Step(adata, "spatial_genes").cohort
    return section_log_p(cohort, section_rows(cohort)[section], method=method, adjust_depth=adjust_depth)


def choose_genes(
    adata: AnnData,
    tested: Mapping[str, np.ndarray],
    *,
    n: int,
    alpha: float,
    own_list: GeneList,
    key: str = "selected",
) -> None:
    step = Step(adata, "spatial_genes", key)
    var = step.cohort.var
    genes, warnings = combine_sections(var, tested, n=n, alpha=alpha)
    if own_list is not None:
        source = own_list if isinstance(own_list, str | Path) else "list="
        listed, warnings = listed_genes(var, gene_names(step, own_list), source)
        genes["selected"] = genes["gene"].isin(listed)
    step.add("var", "selected", var["gene"].isin(genes.loc[genes["selected"], "gene"]).to_numpy(), key)
    step.add_table("spatial_genes", genes)
    step.finish(warnings, significant_genes=int((genes["adjusted_p"] < alpha).sum()))
