"""`sv.tl.explain_edges`: marks each edge as a programme's, as a coupled pair, or as direct."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.factors import votes_of
from svgmrf.covariation.removal import Coverage
from svgmrf.covariation.residuals import pair_products
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import runs
from svgmrf.results.networks.marks.direct import direct_edges
from svgmrf.results.programmes.count_scores import (
    CountScores,
    chosen_names,
    new_scores,
    scores_of,
)
from svgmrf.results.programmes.search import loadings_to_allow_for
from svgmrf.tables.edges import PAIR

# A programme accounts for an edge if it makes more of its covariance than everything else does.
_ACCOUNTED_SHARE = 0.5


@tool
def explain_edges(
    adata: AnnData,
    *,
    direct_edges: bool = setting("direct_edges.enabled"),
    scores: CountScores | None = None,
    key: str | None = None,
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Mark each edge as a programme's, as a coupled pair, or as direct. `sv.tl.networks` ends with this.

    The first two need the result of `sv.tl.programmes`, and are blank without it. No edge is deleted.
    A mark is also blank where the edge could not be tested, as for a gene that is hardly detected.

    Parameters
    ----------
    random_state
        No seed changes this result.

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
    edges, source = networks.table("edges"), networks.state
    step.record.state = {"direct_edges": direct_edges}
    programmes, pairs = (_of_these_regions(step, name, source) for name in ("programmes", "coupled_pairs"))
    warnings, step.record.warnings = step.record.warnings, []
    marks = edges[["programme", "coupled", "direct"]].copy()
    if pairs:
        tested = edges[PAIR].isin(set(chosen_names(step, {"mask_var": _column(pairs, "var")}))).all(axis=1)
        coupled = pd.Series(coupled_marks(edges, pairs.table("coupled_pairs")), dtype="boolean")
        marks["coupled"] = coupled.where(tested)
        if not tested.all():
            warnings.append(
                f"Coupled pairs were sought among other genes, so `coupled` is blank for {(~tested).sum():,} "
                f"edges. Run `sv.tl.coupled_pairs(adata, mask_var={source['mask_var']!r})` to test them."
            )
    if len(edges) and (programmes or pairs or direct_edges):
        scores = scores or new_scores(adata, source)
        scored, genes = scores_of(step, source, scores)
        in_tissue, in_region = _testable(edges, scored, genes)
        marks["coupled"] = marks["coupled"].astype("boolean").where(in_tissue)
        if programmes:
            loadings = programmes.slot(adata, "loadings").iloc[step.genes(source["mask_var"])].set_axis(genes)
            marks["programme"] = programme_marks(edges, scored, loadings.fillna(0))
        if direct_edges:
            # Whether an edge is direct must not hang on whether programmes were asked for, or in which genes.
            loadings, _ = loadings_to_allow_for(step, source, scores, programmes.key if programmes else None)
            direct = direct_marks(edges, scored, loadings)
            marks["direct"] = pd.Series(direct, marks.index, dtype="boolean").where(in_region)
            marks.loc[direct, "programme"] = ""
    step.add_table("marks", marks)
    # The networks have said which regions are too small.
    step.record.warnings.clear()
    step.finish(warnings)
    return None


def renew_marks(adata: AnnData) -> None:
    """Mark again the edges whose programmes or pairs have been replaced."""
    latest = records.remembered(adata, "latest")
    for marks in [own for own in records.records(adata) if own.step == "explain_edges"]:
        if records.why_outdated(adata, marks) and records.current(adata, "networks", marks.key):
            was_tested = bool(marks.table("marks")["direct"].notna().any())
            arguments: dict[str, Any] = {"direct_edges": was_tested} | marks.state
            explain_edges(adata, **arguments, key=marks.key)
    records.remember(adata, "latest", latest)


def _of_these_regions(step: Step, name: str, source: Mapping[str, Any]) -> Record | None:
    """The result of step `name` for the networks' regions: of their genes if there is one, the last first."""
    adata, last = step.adata, records.lookup(step.adata, name)
    made = [own for own in records.records(adata) if own.step == name]
    fitting = [
        own
        for own in made
        if _column(own, "obs") == source["groupby"] and not records.why_outdated(adata, own)
    ]
    if made and not fitting:
        step.record.warnings.append(
            f"The result of `{records.tool_of(name)}` is of other regions, or out of date, so it marks no "
            f"edge. Run it with `groupby={source['groupby']!r}`, and then `sv.tl.explain_edges`."
        )
    fitting.sort(key=lambda own: (_column(own, "var") != source["mask_var"], not last or own.key != last.key))
    return step.need(name, fitting[0].key) if fitting else None


def _column(record: Record, attribute: str) -> str:
    """The column of `obs` or `var` that it read. The pairs of format 2 have no state to say it."""
    read = (what.partition(":") for what in record.reads)
    return next((column for own, _, column in read if own == attribute and column), "")


def direct_marks(edges: pd.DataFrame, scores: Scores, loadings: pd.DataFrame) -> np.ndarray:
    """`loadings` has a row for each column of the scores, named by its gene, and a column a programme."""
    direct, coverage = np.zeros(len(edges), bool), Coverage.of(scores)
    for region, own, values, *ends in _by_region(edges, scores, loadings.index):
        rows = runs(scores.spots.region)[region]
        direct[own] = direct_edges(
            values,
            scores.noise[region],
            scores.response[region],
            loadings.to_numpy(np.float32),
            *ends,
            space=scores.spots.space(rows),
            coverage=coverage.within(rows),
        )
    return direct


def _testable(edges: pd.DataFrame, scores: Scores, genes: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Whether each edge's two genes have scores in the same spots: anywhere, and in its own region."""
    spots, in_region = scores.spots, np.zeros(len(edges), bool)
    strata = runs(spots.stratum)
    scored = np.array([scores.values[rows].any(axis=0) for rows in strata])
    first, second = (genes.get_indexer(edges[end]) for end in PAIR)
    in_tissue, regions = in_region.copy(), edges["region"].to_numpy(str)
    for rows, own in zip(strata, scored, strict=True):
        both = own[first] & own[second]
        in_tissue |= both
        in_region |= both & (regions == spots.region_names[spots.region[rows.start]])
    return in_tissue, in_region


def programme_marks(edges: pd.DataFrame, scores: Scores, loadings: pd.DataFrame) -> np.ndarray:
    """The programme that adds most to each edge's covariance, if all together make half of it; else blank."""
    marks, every = np.full(len(edges), "", dtype=object), loadings.to_numpy(np.float32)
    if not every.shape[1]:
        return marks
    votes = votes_of(every)
    for _, own, values, first, second, sign in _by_region(edges, scores, loadings.index):
        factors = values @ votes
        inverse = np.linalg.pinv((factors.T @ factors).astype(np.float64), rcond=1e-5, hermitian=True)
        across = values.T @ factors
        fitted = sign * (across[first] * (across @ inverse)[second]).sum(axis=1)
        seen = sign * np.concatenate([part.sum(axis=1) for _, part in pair_products(values, first, second)])
        shares = sign[:, None] * every[first] * every[second]
        accounted = (seen > 0) & (fitted >= _ACCOUNTED_SHARE * seen) & (shares.max(axis=1) > 0)
        marks[own[accounted]] = loadings.columns.to_numpy()[shares.argmax(axis=1)[accounted]]
    return marks


def coupled_marks(edges: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    return pd.MultiIndex.from_frame(edges[PAIR]).isin(pd.MultiIndex.from_frame(pairs[PAIR]))


def _by_region(
    edges: pd.DataFrame, scores: Scores, genes: pd.Index
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Each region that has edges: its number, their rows, its scores, and their two columns and sign."""
    first, second = (genes.get_indexer(edges[end]) for end in PAIR)
    sign, regions = -np.sign(edges["precision"].to_numpy(np.float64)), edges["region"].to_numpy(str)
    for region, rows in enumerate(runs(scores.spots.region)):
        own = np.flatnonzero(regions == scores.spots.region_names[region])
        if len(own):
            yield region, own, scores.values[rows], first[own], second[own], sign[own]
