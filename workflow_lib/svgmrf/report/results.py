"""The tables that figures and page are made from. Each is read when it is first wanted."""

from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.cohort import as_cohort
from svgmrf.annotated.folder import load
from svgmrf.report.colours import programme_colours, region_colours
from svgmrf.report.source import Source, run_of, settings_of
from svgmrf.report.tissue import DEPTH, Tissue, tissue_of
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.edges import PAIR, strongest_first
from svgmrf.tables.tsv import conform
from svgmrf.tissue.spots import display_order

_EDGE_KEY = ["region", *PAIR]
_MARKS = ["programme", "coupled", "direct"]
_FLAG_MARKS = {"technical": "technical", "chromosome": "copy number?", "spillover": "spillover"}


@cache
def _empty(name: str) -> pd.DataFrame:
    return conform(TABLES[name], pd.DataFrame(columns=list(TABLES[name].columns)))


def _or_empty(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda results: results.table(name))


def _or_none(name: str) -> "cached_property[pd.DataFrame | None]":
    return cached_property(lambda results: results.table(name) if results.has(name) else None)


class Results:
    """A table whose step was not run has no rows, or is None where it says so. `has` tells which were run.

    Keywords stand in for the attributes of their names.
    """

    def __init__(self, source: Source | None = None, **given: Any) -> None:
        self.source = source or Source(AnnData())
        self._tables: dict[str, pd.DataFrame | None] = {}
        vars(self).update(given)

    choice = _or_empty("region_choice")
    markers = _or_empty("markers")
    genes = _or_empty("spatial_genes")
    selection = _or_empty("selection")
    summary = _or_empty("network_summary")
    degrees = _or_empty("degrees")
    deltacon = _or_empty("deltacon")
    hubs = _or_empty("hubs")  # on unique edges
    whole_network_hubs = _or_empty("whole_network_hubs")
    go = _or_empty("hub_terms")
    stability = _or_none("stability")
    deltacon_scale = _or_none("deltacon_scale")
    differential = _or_none("differential_edges")
    cell_types = _or_none("cell_types_by_region")

    def has(self, name: str) -> bool:
        """Whether the declared table `name` was made, with or without rows."""
        if name not in self._tables:
            self._tables[name] = self.source.table(name)
        return self._tables[name] is not None

    def table(self, name: str) -> pd.DataFrame:
        found = self._tables[name] if self.has(name) else None
        return _empty(name) if found is None else found

    @cached_property
    def run(self) -> dict[str, Any]:
        return run_of(self.source, self.config)

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.run["config"] if "run" in vars(self) else settings_of(self.source)

    @cached_property
    def tissue(self) -> Tissue:
        return tissue_of(self.source)

    @property
    def spot(self) -> str:
        """What a row of the counts is called."""
        return "cell" if self.tissue.single_cells else "spot"

    @cached_property
    def depth(self) -> pd.DataFrame:
        spots = self.tissue.spots
        if set(DEPTH) <= set(spots):
            return spots[DEPTH]
        return self._of_tissue(as_cohort(self.source.adata, counts=False).obs[DEPTH])

    @cached_property
    def regions(self) -> list[str]:
        return display_order(self.tissue.spots["region"].unique())

    def region_title(self, region: str) -> str:
        """Its id with its name. A user's own label is its name."""
        name = self._region_names.get(region, region)
        return region_label(region) if name in (region, region_label(region)) else f"Region {region}: {name}"

    @cached_property
    def _region_names(self) -> dict[str, str]:
        return self.table("region_names").set_index("region")["name"].to_dict()

    @cached_property
    def colours(self) -> dict[str, str]:
        return dict(zip(self.regions, region_colours(len(self.regions)), strict=True))

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """Labels for other numbers of regions. Like `scores`, it has a row for each of `tissue.spots`."""
        return self._of_tissue(self.source.by_spot("region_alternatives"))

    @cached_property
    def proportions(self) -> pd.DataFrame | None:
        shares = self.source.by_spot("cell_types")
        return None if shares is None else self._of_tissue(shares).astype(float)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._of_tissue(self.source.by_spot("programme_scores"))

    @cached_property
    def programmes(self) -> pd.DataFrame:
        """By id, the stable ones first. `title` is the label, or the leading genes where there is none.

        `marks` are the reasons for caution, which go wherever the title goes.
        """
        found = self.table("programmes").set_index("programme", drop=False).rename_axis(None)
        found = found.assign(stable=found["stability"] >= self.config["programmes"]["threshold"])
        found = found.sort_values("stable", ascending=False, kind="stable")
        title = found["label"].where(found["label"] != "", found["name"])
        # Wherever it stands, it must not pass for the chosen cells' own.
        found = found.assign(title=title.mask(found["flag"] == "spillover", "neighbours' " + title))
        marks = [
            ", ".join(filter(None, ["" if stable else "unstable", _FLAG_MARKS.get(flag)]))
            for stable, flag in zip(found["stable"], found["flag"], strict=True)
        ]
        return found.assign(marks=marks, colour=programme_colours(len(found)))

    @cached_property
    def programme_of(self) -> pd.Series:
        """For each member, the programme on which it loads most."""
        members = self.table("programme_genes").sort_values("loading", ascending=False, kind="stable")
        return members.drop_duplicates("gene").set_index("gene")["programme"]

    @cached_property
    def has_stability(self) -> bool:
        return self.stability is not None

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Strongest first, with `stability` and `fragile`. A mark that was not tested for is false."""
        edges = strongest_first(self.table("edges")).reset_index(drop=True)
        edges = edges.assign(**{mark: edges[mark].fillna(False).astype(bool) for mark in _MARKS[1:]})
        if self.stability is None:
            return edges.assign(stability=np.nan, fragile=False)
        edges = edges.merge(self.stability[[*_EDGE_KEY, "stability"]], on=_EDGE_KEY, how="left")
        return edges.assign(fragile=~(edges["stability"] >= self.config["stability"]["threshold"]))

    @cached_property
    def tf_edges(self) -> pd.DataFrame:
        known = self.edges[[*_EDGE_KEY, *_MARKS, "stability", "fragile"]]
        return self.table("tf_edges").merge(known, on=_EDGE_KEY)

    @cached_property
    def base_network(self) -> pd.DataFrame:
        return strongest_first(self.table("base_network"))

    @property
    def sign_screen(self) -> bool:
        return bool(self.selection.loc[self.selection["chosen"], "sign_screen"].any())

    @cached_property
    def calls(self) -> pd.DataFrame | None:
        """The differences that pass the test, largest first; those that depth may explain come last."""
        if self.differential is None:
            return None
        calls = self.differential[self.differential["adjusted_p"] < self.config["differential"]["alpha"]]
        order = calls.assign(size=-calls["difference"].abs()).sort_values(["depth_confounded", "size"])
        return calls.loc[order.index]

    def _of_tissue(self, values: pd.DataFrame | None) -> pd.DataFrame:
        if values is None:
            return pd.DataFrame(index=self.tissue.spots.index)
        return values.iloc[self.tissue.rows].reset_index(drop=True)


def region_label(region: str) -> str:
    """A bare number does not read as a name."""
    return f"Region {region}" if region.isascii() and region.isdigit() else region


def open_results(folder: str | Path) -> Results:
    """All that results.h5ad and run.json hold. The counts stay on disk."""
    return results_of_run(load(folder, backed=True))


def results_of_run(adata: AnnData) -> Results:
    """For an AnnData that remembers its run.json."""
    source = Source(adata)
    return Results(source, run=records.remembered(adata, "run") | {"config": settings_of(source)})


def of_region(table: pd.DataFrame, region: str) -> pd.DataFrame:
    return table[table["region"] == region]


def percent(share: float) -> str:
    """Never rounds some to none, or most to all."""
    if 0.99 < share < 1:
        return "over 99%"
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def programme_label(results: Results, programme: str) -> str:
    if programme not in results.programmes.index:
        return programme
    title, marks = (results.programmes.at[programme, column] for column in ("title", "marks"))
    return f"{programme} {title} ({marks})" if marks else f"{programme} {title}"
