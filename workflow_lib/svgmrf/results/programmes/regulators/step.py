"""`sv.tl.regulators`."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spots import Depth, gather_spots
from svgmrf.results.gene_lists import GeneList, species_of, transcription_factors
from svgmrf.results.programmes.regulators.method import NO_TESTS, candidates, factor_tests
from svgmrf.results.programmes.stored import stored_programmes


@tool
def regulators(
    adata: AnnData,
    *,
    alpha: float = setting("regulators.alpha"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Find the transcription factors that rise and fall with each programme, within regions.

    Every expressed factor is tested, whether or not it is among the chosen genes. Those found are candidates:
    a factor may only mark the same cell type.

    Parameters
    ----------
    factors
        The shipped list: `sequence_specific`, which `auto` means here, or all of GO:0003700 with `go`.

    Returns
    -------
    Adds the table of `sv.get.regulators`.

    Examples
    --------
    >>> sv.tl.regulators(adata)
    >>> sv.get.regulators(adata).groupby("programme").head(3)
    """
    step, programmes = Step.after(adata, "regulators", "programmes", key)
    members, species = programmes.table("programme_genes"), species_of(step, species)
    has_list = tf_list is not None or species in ("human", "mouse")
    kind = "sequence_specific" if factors == "auto" else factors
    measured = transcription_factors(step, tf_list, species, kind) if has_list else set()
    if not members["gene"].isin(step.cohort.var["gene"]).all():
        raise programmes.outdated("some of the programmes' members have been removed from its genes")
    tests = NO_TESTS
    if measured and len(members):
        spots = step.spots(programmes.state["groupby"], programmes.state["min_spots"])
        depth = stored_programmes(step, programmes).depth
        tests = cohort_tests(step.cohort, spots.regions, spots.rows, members, measured, depth)
    step.add_table("regulators", candidates(tests, members["programme"].unique().tolist(), alpha))
    step.finish(
        tested_factors=tests["gene"].nunique(),
        regulator_factors="own" if tf_list is not None else kind if has_list else "none",
    )
    return None


def cohort_tests(
    cohort: AnnData,
    regions: np.ndarray,
    rows: np.ndarray,
    members: pd.DataFrame,
    factors: Collection[str],
    depth: Depth | None = None,
) -> pd.DataFrame:
    """Every test, in some ascending `rows` of a cohort. `members` has a programme, a gene and a loading."""
    loadings = members.pivot(index="gene", columns="programme", values="loading")
    genes = pd.Index(cohort.var["gene"].to_numpy(str), dtype=object)
    used = loadings.index.union(sorted(factors))
    spots = gather_spots(cohort, genes.get_indexer(used), regions, rows, depth=depth)
    return factor_tests(spots, spots.space(), loadings.reindex(used).fillna(0), pd.Index(sorted(factors)))
