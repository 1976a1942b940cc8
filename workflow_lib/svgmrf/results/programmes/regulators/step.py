"""`sv.tl.regulators`."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spots import Depth, gather_spots
from svgmrf.results.gene_lists import GeneList, species_of, transcription_factors
from svgmrf.results.programmes.labels.step import eligible_genes
from svgmrf.results.programmes.regulators.method import NO_TESTS, candidates, factor_tests
from svgmrf.results.programmes.regulators.targets import NO_TARGETS, Targets, measured_targets, target_tests
from svgmrf.results.programmes.stored import stored_programmes


@tool
def regulators(
    adata: AnnData,
    *,
    targets: Targets | None = setting("regulators.targets"),
    alpha: float = setting("regulators.alpha"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Find the transcription factors that rise and fall with each programme, within regions.

    Every expressed factor is tested, whether or not it is among the chosen genes. Those found are candidates:
    a factor may only mark the same cell type. A technical programme gets none.

    Parameters
    ----------
    targets
        Factors and their known targets, such as CollecTRI: a file, or the data frame that decoupler returns.
        The factors whose targets are common among a programme's members are then found too.
    factors
        The shipped list: `sequence_specific`, which `auto` means here, or all of GO:0003700 with `go`.

    Returns
    -------
    Adds the tables of `sv.get.regulators` and `sv.get.targets`.

    Examples
    --------
    >>> sv.tl.regulators(adata)
    >>> sv.get.regulators(adata).groupby("programme").head(3)
    >>> sv.tl.regulators(adata, targets="collectri.tsv")
    >>> sv.get.targets(adata).query("follows")
    """
    step, record = Step.after(adata, "regulators", "programmes", key)
    programmes, species = stored_programmes(step, record), species_of(step, species)
    pairs = None if targets is None else measured_targets(targets, step.cohort.var, species)
    has_list = tf_list is not None or species in ("human", "mouse")
    kind = "sequence_specific" if factors == "auto" else factors
    measured = transcription_factors(step, tf_list, species, kind) if has_list else set()
    members = programmes.table.query("weight > 0")
    names = [name for name in programmes.members if name not in programmes.technical]

    tests, by_targets = NO_TESTS, NO_TARGETS
    if measured and len(members):
        spots = step.spots(record.state["groupby"], record.state["min_spots"])
        tests = cohort_tests(step.cohort, spots.regions, spots.rows, members, measured, programmes.depth)
    following = candidates(tests, names, alpha)
    if pairs is not None:
        eligible = step.cohort.var["gene"][eligible_genes(step.cohort, members["gene"])]
        lists = {name: members.loc[members["programme"] == name, "gene"].tolist() for name in names}
        by_targets = target_tests(lists, pairs[pairs["target"].isin(eligible)], alpha)
    follows = pd.MultiIndex.from_frame(by_targets[["programme", "factor"]]).isin(
        list(zip(following["programme"], following["gene"], strict=True))
    )
    step.add_table("regulators", following)
    step.add_table("targets", by_targets.assign(follows=follows))
    step.finish(
        tested_factors=tests["gene"].nunique(),
        regulator_factors="own" if tf_list is not None else kind if has_list else "none",
        factors_with_targets=0 if pairs is None else pairs["factor"].nunique(),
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
    """Every test, in some ascending `rows` of a cohort. `members` has a programme, a gene and a weight."""
    weights = members.pivot(index="gene", columns="programme", values="weight")
    genes = pd.Index(cohort.var["gene"].to_numpy(str), dtype=object)
    used = weights.index.union(sorted(factors))
    spots = gather_spots(cohort, genes.get_indexer(used), regions, rows, depth=depth)
    return factor_tests(spots, spots.space(), weights.reindex(used).fillna(0), pd.Index(sorted(factors)))
