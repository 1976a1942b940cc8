"""Figure and text of the links."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows
from svgmrf.report.figures.sheet import Lent, Names, pick
from svgmrf.report.results import Results, of_region
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.picture import draw_networks

WHOLE = "Whole tissue"
_LEADING = 6


def significant(results: Results, name: str) -> pd.DataFrame:
    table = results.table(name)
    return table[table["adjusted_p"] < results.config["links"]["alpha"]]


def links(results: Results, ax: Lent = None, *, region: Names = None) -> Figure:
    """The significant links of the whole tissue, or the links of some regions' networks, on one layout."""
    by_region, differing = results.table("region_links"), link_differences(results, each_pair_once=False)
    panels = {}
    for name in pick("region", region, [WHOLE, *by_region["region"].unique()], 1):
        if name == WHOLE:
            panels[WHOLE] = significant(results, "links").assign(specific=False)
            continue
        own = of_region(by_region, name).query("fitted != 0")
        stronger = list(differing.loc[differing["stronger"] == name, PAIR].itertuples(index=False, name=None))
        specific = pd.MultiIndex.from_frame(own[PAIR]).isin(stronger)
        panels[results.region_title(name)] = own.assign(partial=own["fitted"], specific=specific)
    as_edges = {"programme_a": "gene_a", "programme_b": "gene_b", "partial": "partial_correlation"}
    return draw_networks(
        results,
        ax,
        {title: own.rename(columns=as_edges).assign(kind="link") for title, own in panels.items()},
    )


def link_differences(results: Results, *, each_pair_once: bool = True) -> pd.DataFrame:
    """The clearest comparison of each pair that differs, with the region of the stronger link first."""
    table = significant(results, "differential_links")
    table = table.drop_duplicates(PAIR) if each_pair_once else table
    first = table["partial_a"].abs() >= table["partial_b"].abs()
    sides = {
        f"{side}{ending}": table[f"{column}_a"].where(own, table[f"{column}_b"])
        for side, own in (("stronger", first), ("weaker", ~first))
        for ending, column in (("", "region"), ("_partial", "partial"))
    }
    return table.assign(**sides)


def quoted(results: Results) -> dict[str, Any]:
    whole, differing, coverage = (
        significant(results, "links"),
        link_differences(results),
        results.table("link_coverage"),
    )
    untested = (coverage["untested"] != "").groupby(coverage["region"], sort=False).all()
    return {
        "links": len(whole),
        "tested_links": len(results.table("links")),
        "best_links": as_rows(whole[whole["partial"] > 0].head(_LEADING)),
        "differing_links": len(differing),
        "best_link_differences": as_rows(differing.head(_LEADING)),
        "linked_programmes": len(set(whole[PAIR].to_numpy().ravel())),
        "regions_without_links": list(untested.index[untested]),
    }


REPORT = Part(
    figures={
        "links": Drawing(
            links,
            "links",
            lambda results: len(significant(results, "links")),
            "No two programmes are significantly linked.",
            "region=['Whole tissue', '2']",
            lambda results: len(significant(results, "region_links")),
        ),
    },
    listings={
        "links": Listing("links", "programme_a programme_b partial standard_error adjusted_p"),
        "region_links": Listing(
            "region_links", "region programme_a programme_b partial standard_error adjusted_p", cap=3000
        ),
        "differential_links": Listing(
            "differential_links",
            "programme_a programme_b region_a partial_a region_b partial_b adjusted_p",
            lambda results: significant(results, "differential_links"),
        ),
        "link_coverage": Listing(
            "link_coverage",
            "region programme reliability untested",
            lambda results: results.table("link_coverage").query("untested != ''"),
        ),
    },
    quoted=quoted,
)
