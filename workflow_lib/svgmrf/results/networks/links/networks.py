"""The networks of programmes as they are shown: one layout, and what each panel draws on it."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from svgmrf.report.declaration import MAX_PANELS
from svgmrf.report.results import Results, of_region, programme_label
from svgmrf.results.networks.links import PAIR

WHOLE = "Whole tissue"
# More labels than this do not fit beside a small network.
MOST_NODES = 24
# A line is no wider beyond this partial correlation.
_WIDEST = 0.5
_BEND, _BOW = 0.3, 0.7


class Node(NamedTuple):
    """On a ring within x and y from −1 to 1, with y downwards. Its label stands outside the ring."""

    programme: str
    title: str
    x: float
    y: float


class Line(NamedTuple):
    first: Node
    second: Node
    partial: float
    weight: float  # from 0 to 1
    significant: bool  # in this panel's own spots
    differs: bool

    @property
    def bend(self) -> tuple[float, float]:
        """The control point of its curve. A longer one on one side bows further in, clear of the dots."""
        x, y = (self.first.x + self.second.x) / 2, (self.first.y + self.second.y) / 2
        if self.first.x * self.second.x < 0:
            return x * (1 - _BEND), y * (1 - _BEND)
        return x - math.copysign(_BOW * abs(self.first.y - self.second.y), x), y


class Panel(NamedTuple):
    region: str | None
    title: str
    lines: list[Line]
    untested: set[str]


def significant(results: Results, name: str) -> pd.DataFrame:
    table = results.table(name)
    return table[table["adjusted_p"] < results.config["links"]["alpha"]]


def all_significant(results: Results) -> pd.DataFrame:
    """The pairs of the whole tissue first, then those of regions and those that differ."""
    tables = [significant(results, name) for name in ("links", "region_links", "differential_links")]
    return pd.concat([table[PAIR] for table in tables]).drop_duplicates()


def ring(results: Results) -> dict[str, Node]:
    """The linked programmes, with those that go together next to each other.

    They are evenly spaced from top to bottom, down the right side and up the left, so no labels collide.
    """
    shown = list(pd.unique(all_significant(results).to_numpy().ravel())[:MOST_NODES])
    if not shown:
        return {}
    links = results.table("links").pivot(index=PAIR[0], columns=PAIR[1], values="partial")
    near = links.reindex(index=shown, columns=shown).astype(float).fillna(0).to_numpy()
    apart = (1 - near - near.T)[np.triu_indices(len(shown), 1)]
    order = leaves_list(linkage(apart, "average", optimal_ordering=True))
    nodes = {}
    for side, own in zip((1, -1), np.split(order, [math.ceil(len(order) / 2)]), strict=True):
        for place, number in enumerate(own):
            y = side * ((2 * place + 1) / len(own) - 1)
            name = shown[number]
            nodes[name] = Node(name, programme_label(results, name), side * math.sqrt(1 - y * y), y)
    return nodes


def panels(results: Results, nodes: dict[str, Node]) -> list[Panel]:
    """The whole tissue, and then each tested region if there are several."""
    whole, coverage = significant(results, "links"), results.table("link_coverage")
    tested = set(results.table("links")[PAIR].to_numpy().ravel())
    lines = _lines(whole.assign(fitted=whole["partial"], significant=True, differs=False), nodes)
    found = [Panel(None, WHOLE, lines, set(nodes) - tested)]
    if coverage["region"].nunique() < 2:
        return found
    by_region, differing = results.table("region_links"), significant(results, "differential_links")
    by_region = by_region.assign(significant=by_region.index.isin(significant(results, "region_links").index))
    for region in [name for name in results.regions if name in set(by_region["region"])][:MAX_PANELS]:
        own = of_region(by_region, region)
        marked = differing[(differing["region_a"] == region) | (differing["region_b"] == region)]
        own = own.assign(differs=_among(own, marked))
        own = own[own["significant"] | own["differs"] | (_among(own, whole) & (own["fitted"] != 0))]
        untested = set(of_region(coverage, region).query("untested != ''")["programme"])
        found.append(Panel(region, results.region_title(region), _lines(own, nodes), untested))
    return found


def _among(table: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    return pd.MultiIndex.from_frame(table[PAIR]).isin(list(others[PAIR].itertuples(index=False, name=None)))


def _lines(table: pd.DataFrame, nodes: dict[str, Node]) -> list[Line]:
    """The significant ones come last, so that they lie on top. A test's sign outranks the fit's."""
    lines = []
    for row in table[table[PAIR].isin(list(nodes)).all(axis=1)].to_dict("records"):
        partial = row["partial"] if row["significant"] or not row["fitted"] else row["fitted"]
        weight = min(max(row["fitted"] * np.sign(partial), 0) / _WIDEST, 1)
        ends = nodes[row[PAIR[0]]], nodes[row[PAIR[1]]]
        lines.append(Line(*ends, partial, weight, row["significant"], row["differs"]))
    return sorted(lines, key=lambda line: (line.significant, line.weight))
