"""The programmes of an AnnData, as the steps that build on them need them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Spots, Step
from svgmrf.covariation.factors import factor_weights
from svgmrf.covariation.quick_loadings import quick_loadings
from svgmrf.covariation.scores import noise_aware_scores
from svgmrf.covariation.spots import Depth, SpotCounts, gather_spots, steady_depth
from svgmrf.results.programmes.labels.flags import technical_flags
from svgmrf.results.programmes.weights import (
    Members,
    mean_response,
    member_shares,
    weighted_members,
    weights_by_programme,
)


@dataclass(frozen=True)
class StoredProgrammes:
    """Each part is read when it is first asked for. What an earlier release did not keep is computed then."""

    step: Step
    record: Record

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """By falling weight. They need not be among the chosen genes."""
        return {programme: own.index.tolist() for programme, own in self.weights.items()}

    @cached_property
    def weights(self) -> dict[str, pd.Series]:
        """Each member's share of its programme, by gene and the largest first."""
        return weights_by_programme(self.table)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The members, with their programme, loading and weight."""
        table = self.record.table("programme_genes")
        columns, places = np.unique(self._columns(table["gene"]), return_inverse=True)
        if "weight" not in table:
            response = mean_response(noise_aware_scores(self.counts(columns)))
            loadings, shares = self.loadings.to_numpy()[columns], np.zeros(len(table))
            for name, rows in table.groupby("programme").indices.items():
                own, number = places[rows], self.loadings.columns.get_loc(name)
                shares[rows] = member_shares(loadings[own], number, response[own])
            table = table.assign(weight=shares)
        return table

    @cached_property
    def loadings(self) -> pd.DataFrame:
        """All genes, by name, × programmes. NaN for a gene with too few counts, or that a section lacks."""
        stored = self.record.slot(self.step.adata, "loadings").set_axis(self._genes)
        if "steady_depth" in self.record.facts or not stored.shape[1]:
            return stored
        columns = np.flatnonzero(stored.to_numpy().any(axis=1))
        spots, known = self.counts(columns), stored.to_numpy(np.float32)[columns]
        values = noise_aware_scores(spots).values
        every, _ = quick_loadings(
            self.step.cohort, spots, values @ factor_weights(values, known) / len(values)
        )
        every[columns] = known
        return pd.DataFrame(every, stored.index, stored.columns)

    @property
    def scores(self) -> pd.DataFrame:
        """All spots × programmes, with NaN for a spot that has no region."""
        return self.record.slot(self.step.adata, "programme_scores")

    @cached_property
    def stable(self) -> list[str]:
        summary = self.record.table("summary")
        threshold = records.settings(self.step.adata, self.record)["programmes.threshold"]
        return summary.loc[summary["stability"] >= threshold, "programme"].tolist()

    @cached_property
    def technical(self) -> list[str]:
        return list(technical_flags(self.weights, self.step.cohort.var))

    @property
    def trusted(self) -> list[str]:
        """Stable and not technical: the programmes whose links and signals are tested."""
        return [programme for programme in self.stable if programme not in self.technical]

    @cached_property
    def depth(self) -> Depth:
        kept = self.record.tables.get("depth")
        if kept is not None and kept["gene"].isin(self._genes).all():
            by_gene = self.record.table("depth").set_index("gene")["weight"]
            weights = by_gene.reindex(self._genes, fill_value=0).to_numpy(np.float64)
            return Depth(weights, self.record.facts["steady_depth"])
        return steady_depth(self.step.cohort, self._spots.regions, self._spots.rows)

    def counts(self, columns: np.ndarray) -> SpotCounts:
        """Some genes in the programmes' spots and regions, with their depth."""
        return gather_spots(
            self.step.cohort, columns, self._spots.regions, self._spots.rows, depth=self.depth
        )

    def member_counts(self) -> tuple[SpotCounts, dict[str, np.ndarray]]:
        """The counts of all members, and each programme's columns of them."""
        found = {programme: self._columns(genes) for programme, genes in self.members.items()}
        columns = np.unique(np.concatenate([np.zeros(0, int), *found.values()]))
        return self.counts(columns), {name: np.searchsorted(columns, own) for name, own in found.items()}

    def weighted_counts(self) -> tuple[SpotCounts, Members]:
        """As `member_counts`, with the factors by which those columns add up to each programme."""
        spots = self.member_counts()[0]
        return spots, weighted_members(spots, self._genes[spots.columns], self.weights)

    def _columns(self, genes: Iterable[str]) -> np.ndarray:
        columns = self._genes.get_indexer(list(genes))
        if (columns < 0).any():
            raise self.record.outdated("some of the programmes' members have been removed from its genes")
        return columns

    @cached_property
    def _genes(self) -> pd.Index:
        return pd.Index(self.step.cohort.var["gene"].to_numpy(str), dtype=object)

    @cached_property
    def _spots(self) -> Spots:
        return self.step.spots(self.record.state["groupby"], self.record.state["min_spots"])


def stored_programmes(step: Step, record: Record) -> StoredProgrammes:
    """`record` is that of the step `programmes`, on which `step` builds."""
    return StoredProgrammes(step, record)
