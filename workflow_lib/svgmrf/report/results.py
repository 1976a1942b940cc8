"""A result folder, read into memory."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from svgmrf.report.colours import region_colours
from svgmrf.report.tissue import Tissue, read_tissue
from svgmrf.tables import read_table
from svgmrf.tables.edges import PAIR, strongest_first

_EDGE_KEY = ["region", *PAIR]


@dataclass(frozen=True)
class Results:
    """One run's tables. A table is None when its step was switched off."""

    run: dict[str, Any]
    tissue: Tissue
    choice: pd.DataFrame
    markers: pd.DataFrame
    genes: pd.DataFrame
    selection: pd.DataFrame
    summary: pd.DataFrame
    edges: pd.DataFrame  # strongest first, with `stability` and `fragile`
    has_stability: bool
    base_network: pd.DataFrame
    degrees: pd.DataFrame
    tf_edges: pd.DataFrame  # with `stability` and `fragile`
    deltacon: pd.DataFrame
    deltacon_scale: pd.DataFrame | None
    differential: pd.DataFrame | None
    hubs: pd.DataFrame  # on unique edges
    whole_network_hubs: pd.DataFrame
    go: pd.DataFrame
    proportions: pd.DataFrame | None  # one row for each row of `tissue.spots`
    cell_types: pd.DataFrame | None

    @property
    def config(self) -> dict[str, Any]:
        return self.run["config"]

    @cached_property
    def regions(self) -> list[str]:
        return list(self.summary["region"])

    @cached_property
    def colours(self) -> dict[str, str]:
        return dict(zip(self.regions, region_colours(len(self.regions)), strict=True))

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


def region_label(region: str) -> str:
    """A bare number does not read as a name."""
    return f"Region {region}" if region.isascii() and region.isdigit() else region


def load_results(folder: str | Path, optional: Collection[str] = ()) -> Results:
    """Read `folder`. Of the optional files, only those named are read: others may be an older run's."""
    root = Path(folder)
    named = {Path(path).as_posix() for path in optional}

    def table(name: str) -> pd.DataFrame:
        return read_table(root / name)

    def optional_table(name: str) -> pd.DataFrame | None:
        return table(name) if name in named else None

    run = json.loads((root / "run.json").read_text(encoding="utf-8"))
    tissue = read_tissue(root / "results.h5ad", table("regions/spots.tsv"))
    stability = optional_table("networks/stability.tsv")
    threshold = run["config"]["stability"]["threshold"]
    proportions = optional_table("celltypes/proportions.tsv")
    if proportions is not None:
        spots = pd.MultiIndex.from_frame(tissue.spots[["section", "barcode"]])
        proportions = proportions.set_index(["section", "barcode"]).reindex(spots).astype(float)
    return Results(
        run=run,
        tissue=tissue,
        choice=table("regions/choice.tsv"),
        markers=table("regions/markers.tsv"),
        genes=table("genes/spatial_genes.tsv"),
        selection=table("networks/selection.tsv"),
        summary=table("networks/summary.tsv"),
        edges=_with_stability(strongest_first(table("networks/edges.tsv")), stability, threshold),
        has_stability=stability is not None,
        base_network=strongest_first(table("networks/base_network.tsv")),
        degrees=table("networks/degrees.tsv"),
        tf_edges=_with_stability(table("networks/tf_edges.tsv"), stability, threshold),
        deltacon=table("compare/deltacon.tsv"),
        deltacon_scale=optional_table("compare/deltacon_scale.tsv"),
        differential=optional_table("compare/differential_edges.tsv"),
        hubs=table("hubs/hubs.tsv"),
        whole_network_hubs=table("hubs/whole_network.tsv"),
        go=table("enrichment/go.tsv"),
        proportions=proportions,
        cell_types=optional_table("celltypes/by_region.tsv"),
    )


def _with_stability(edges: pd.DataFrame, stability: pd.DataFrame | None, threshold: float) -> pd.DataFrame:
    if stability is None:
        return edges.assign(stability=float("nan"), fragile=False)
    joined = edges.merge(stability[[*_EDGE_KEY, "stability"]], on=_EDGE_KEY, how="left")
    return joined.assign(fragile=~(joined["stability"] >= threshold))
