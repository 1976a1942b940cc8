"""Finds the programmes, describes each by its members, and asks how often it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.factors import MOST_PROGRAMMES, Factors, find_factors, refit_factors
from svgmrf.covariation.scores import Scores
from svgmrf.results.count_scores import (
    SOURCE,
    CountScores,
    chosen_names,
    same_source,
    scores_of,
)
from svgmrf.results.programmes.activity import (
    add_differences,
    levels_and_strengths,
    member_columns,
    region_table,
    spot_scores,
)

# A group that often fails to return is no ground for explaining away two genes that do.
_FIRM_STABILITY = 0.7
_GENES_IN_A_NAME = 3
SAME_PROGRAMME = 0.5  # the Jaccard index of two lists of members
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 10, 5, 50_000_000  # scores


@dataclass(frozen=True)
class Programmes:
    loadings: pd.DataFrame  # all genes × programmes
    members: pd.DataFrame  # programme, gene, loading
    summary: pd.DataFrame  # programme, name, genes, n_genes, stability, variance_share
    warnings: list[str]

    @property
    def firm(self) -> list[str]:
        """Those that are removed before pairs are sought."""
        return self.summary.loc[self.summary["stability"] >= _FIRM_STABILITY, "programme"].tolist()


@tool
def search_programmes(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    min_spots: int = setting("regions.min_spots"),
    differential: bool = setting("programmes.differential"),
    alpha: float = setting("programmes.alpha"),
    reported: bool = True,
    scores: CountScores | None = None,
    key_added: str = "programmes",
    random_state: int = setting("seed"),
) -> None:
    """Find the programmes, and compare them between regions. `sv.tl.programmes` begins with this.

    Parameters
    ----------
    reported
        If false, only their loadings are kept, out of sight, for coupled pairs and direct edges to allow for.

    Returns
    -------
    Adds `obsm[key_added]` and `varm[key_added]`, and the tables of `sv.get.programme_genes`,
    `sv.get.programme_scores`, `sv.get.programmes_by_region` and `sv.get.differential_programmes`.

    Examples
    --------
    >>> sv.tl.search_programmes(adata)
    >>> sv.tl.describe_programmes(adata, terms=False)
    """
    source = {"groupby": groupby, "mask_var": mask_var, "min_spots": min_spots}
    if not reported:
        _unreported(adata, source, scores, random_state)
        return
    step = Step(adata, "programmes", key_added)
    step.claim("obsm", key_added)
    step.claim("varm", key_added)
    scored, genes = scores_of(step, source, scores)
    spots, found = scored.spots, find_programmes(scored, genes.tolist(), seed=random_state)
    members = member_columns(found.members, genes)
    levels, strengths = levels_and_strengths(spots, members)
    step.add("obsm", "programme_scores", spot_scores(spots, members).reindex(range(adata.n_obs)), key_added)
    loadings = found.loadings.set_axis(step.genes(mask_var))
    step.add("varm", "loadings", loadings.reindex(range(adata.n_vars), fill_value=0), key_added)
    step.add_table("summary", found.summary)
    step.add_table("programme_genes", found.members)
    step.add_table("programmes_by_region", region_table(spots, levels, strengths))
    step.record.state = source | {"firm": found.firm}
    step.finish(found.warnings)
    if differential:
        add_differences(
            *Step.after(adata, "differential_programmes", "programmes", key_added), strengths, alpha
        )


def loadings_to_allow_for(
    step: Step, source: Mapping[str, Any], scores: CountScores | None, seed: int, key: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The chosen genes' loadings on the programmes of `source`, and which of those are firm.

    They are the reported programmes under `key`, if those are of `source`, and `step` then builds on them.
    Else they come from one search that all later steps share.
    """
    genes, record = chosen_names(step, source), records.current(step.adata, "programmes", key)
    if record and same_source(record.state, source):
        stored = step.need("programmes", record.key).slot(step.adata, "loadings")
        return stored.iloc[step.genes(source["mask_var"])].set_axis(genes), record.state["firm"]
    record = _unreported(step.adata, source, scores, seed)
    return record.table("loadings").set_index("gene").loc[genes], record.state["firm"]


def _unreported(adata: AnnData, source: Mapping[str, Any], scores: CountScores | None, seed: int) -> Record:
    key = " ".join(str(value) for value in (*map(source.get, SOURCE), seed))
    if record := records.current(adata, "unreported_programmes", key):
        return record
    step = Step(adata, "unreported_programmes", key)
    scored, genes = scores_of(step, source, scores)
    found = find_programmes(scored, genes.tolist(), seed=seed)
    step.add_table("loadings", found.loadings.reset_index(names="gene"))
    step.record.state = {"firm": found.firm}
    step.record.warnings.clear()
    step.finish()
    return step.record


def find_programmes(scores: Scores, genes: Sequence[str], *, seed: int) -> Programmes:
    factors = find_factors(scores, seed=seed)
    ids = np.array([f"P{number + 1}" for number in range(factors.loadings.shape[1])], dtype=object)
    loadings = pd.DataFrame(factors.loadings, index=list(genes), columns=ids)
    number, gene = np.nonzero(factors.members.T)
    order = np.lexsort((-factors.loadings[gene, number], number))
    number, gene = number[order], gene[order]
    members = pd.DataFrame(
        {"programme": ids[number], "gene": loadings.index[gene], "loading": factors.loadings[gene, number]}
    )
    lists = [members.loc[members["programme"] == programme, "gene"].tolist() for programme in ids]
    summary = pd.DataFrame(
        {
            "programme": ids,
            "name": [", ".join(own[:_GENES_IN_A_NAME]) for own in lists],
            "genes": [";".join(own) for own in lists],
            "n_genes": factors.members.sum(axis=0),
            "stability": programme_stability(scores, factors, seed=seed),
            "variance_share": (factors.loadings**2).sum(axis=0) / max(scores.values.any(axis=0).sum(), 1),
        }
    )
    warning = (
        f"Programmes were sought in the {MOST_PROGRAMMES} strongest components only, and all of these stand "
        "above the noise. Weaker programmes may be missing, and their members may appear as coupled pairs."
    )
    return Programmes(
        loadings, members, summary, [warning] * (factors.directions.shape[1] == MOST_PROGRAMMES)
    )


def programme_stability(scores: Scores, factors: Factors, *, seed: int) -> np.ndarray:
    """For each programme, the share of halves in which a new search finds it."""
    returns = np.zeros(factors.members.shape[1])
    tile = scores.spots.tile
    if not len(returns) or tile[-1] == 0:
        return returns
    rng = np.random.default_rng([seed, 1])
    splits = _SPLITS if scores.values.size < _LARGE else _SPLITS_IF_LARGE
    for _ in range(splits):
        first = deal_tiles(tile, rng)
        for half in (first, ~first):
            found = refit_factors(scores.values.T.compress(half, axis=1).T, factors)
            returns += jaccard(factors.members, found.members).max(axis=1, initial=0) >= SAME_PROGRAMME
    return returns / (2 * splits)


def deal_tiles(tile: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A mask of one of each two consecutive tiles, so that both halves hold half of every region."""
    return rng.integers(2, size=tile.max() // 2 + 1)[tile // 2] == tile % 2


def jaccard(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the columns of two masks of genes."""
    shared = first.T.astype(np.float64) @ second
    return shared / np.maximum(first.sum(axis=0)[:, None] + second.sum(axis=0) - shared, 1)
