"""The rows of the result tables that the views of a gene, a programme and a region are made from.

Each table has its best rows first, and a column `called` for those that a view may state as a finding.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np
import pandas as pd

from svgmrf.report.declaration import Listing
from svgmrf.report.results import Results
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.declaration import Column, flag, number, text

_MOST_ROWS = 60_000
_CLEARLY_HIGHER = np.log2(1.5)
_ADDED = {
    "called": flag(""),
    "mark": text("", "Mark"),
    "low": number("", "95% from"),
    "high": number("", "to"),
}
_Rows = Callable[[Results, pd.DataFrame], pd.DataFrame]
_BY_CONDITION = "condition_a condition_b effect low high adjusted_p patients_a patients_b untested"


def _listing(table: str, columns: str, rows: _Rows, cap: int = _MOST_ROWS, **further: Column) -> Listing:
    """A step that was not run gives no table."""
    columns += " called"

    def made(results: Results) -> pd.DataFrame | None:
        if not results.has(table):
            return None
        found = rows(results, results.table(table))
        found = found.assign(called=found.get("called", True))
        return found.sort_values("called", ascending=False, kind="stable")

    added = {name: text("") for name in columns.split() if name not in TABLES[table].columns}
    return Listing(table, columns, made, cap, added | _ADDED | further)


def _as_it_is(_: Results, table: pd.DataFrame) -> pd.DataFrame:
    return table


def _by(column: str, *, rising: bool = False) -> _Rows:
    return lambda _, table: table.sort_values(column, ascending=rising, kind="stable")


def _tested(group: str, higher_first: str = "") -> _Rows:
    """Called at a group of settings' `alpha`. Where `higher_first` is negative, a and b change places."""

    def rows(results: Results, table: pd.DataFrame) -> pd.DataFrame:
        alpha = results.config[group].get("alpha", 0.05)
        table = table.assign(called=table["adjusted_p"] < alpha).sort_values("p", kind="stable")
        if not higher_first:
            return table
        sides = [
            name[:-2] for name in table if name.endswith("_a") and name[:-2] not in ("gene", "programme")
        ]
        turned = table[higher_first] < 0
        swapped = {
            f"{side}_{own}": table[f"{side}_{own}"].mask(turned, table[f"{side}_{other}"])
            for side in sides
            for own, other in ("ab", "ba")
        }
        if "low" in table:
            swapped |= {
                own: table[own].mask(turned, -table[other]) for own, other in permutations(["low", "high"])
            }
        return table.assign(**swapped, **{higher_first: table[higher_first].abs()})

    return rows


def _unmarked_first(rows: _Rows) -> _Rows:
    def ordered(results: Results, table: pd.DataFrame) -> pd.DataFrame:
        marked = results.programmes.index[results.programmes["marks"] != ""]
        return rows(results, table).sort_values("programme", key=lambda ids: ids.isin(marked), kind="stable")

    return ordered


def _gene_tests(kind: str) -> _Rows:
    """Every gene in the whole tissue; within regions and programmes, the significant ones."""

    def rows(results: Results, table: pd.DataFrame) -> pd.DataFrame:
        tests = _tested("patients")(results, table[table["kind"] == kind]).rename(columns={"within": kind})
        return tests if kind == "tissue" else tests[tests["called"]]

    return rows


def _levels(_: Results, table: pd.DataFrame) -> pd.DataFrame:
    reach = 1.96 * table["level_se"]
    levels = table.assign(low=table["level"] - reach, high=table["level"] + reach)
    levels = levels.assign(called=(levels["level"] > _CLEARLY_HIGHER / 2) & ~(levels["low"] <= 0))
    return levels.sort_values("level", ascending=False, kind="stable")


def _level_differences(_: Results, table: pd.DataFrame) -> pd.DataFrame:
    levels = table.dropna(subset="level")
    pairs = levels.merge(levels, on="programme", suffixes=("_a", "_b")).query("level_a > level_b")
    ratio, reach = (
        pairs["level_a"] - pairs["level_b"],
        1.96 * np.hypot(pairs["level_se_a"], pairs["level_se_b"]),
    )
    pairs = pairs.assign(log2_ratio=ratio, low=ratio - reach, high=ratio + reach)
    return pairs.assign(called=pairs["low"] > _CLEARLY_HIGHER).sort_values(
        "low", ascending=False, kind="stable"
    )


def _raised(_: Results, table: pd.DataFrame) -> pd.DataFrame:
    raised = table.assign(programme=table["programmes"].str.split(";")).explode("programme")
    return raised[raised["programme"] != ""]


def _hubs(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    hubs = table[table["is_hub"] | table["is_specific"]].sort_values("degree", ascending=False, kind="stable")
    return hubs.assign(
        mark=np.where(hubs["stability"] < results.config["stability"]["threshold"], "fragile", "")
    )


def _specific_hubs(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    return _hubs(results, table[table["is_specific"]])


def _edges(results: Results, _: pd.DataFrame) -> pd.DataFrame:
    return results.edges.assign(mark=np.where(results.edges["fragile"], "fragile", ""))


def _edge_differences(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    tests = _tested("differential", "difference")(results, table[table["adjusted_p"] < 0.5])
    return tests.assign(mark=np.where(tests["depth_confounded"], "depth may explain it", "")).query("called")


def _deltacon(_: Results, table: pd.DataFrame) -> pd.DataFrame:
    words = {True: "The networks differ", False: "No difference beyond noise"}
    return table.assign(verdict=table["differs"].map(words).fillna("Not tested"))


_RATIO = number("", "log₂ ratio")
EVIDENCE = {
    "programme_genes": _listing("programme_genes", "programme gene weight loading", _as_it_is),
    "terms": _listing(
        "programme_terms", "programme term overlap term_size adjusted_p genes", _tested("enrichment"), 3000
    ),
    "regulators": _listing("regulators", "programme gene loading adjusted_p", _as_it_is),
    "targets": _listing("targets", "programme factor targets expected adjusted_p follows", _as_it_is),
    "levels": _listing("programmes_by_region", "programme region level low high strength", _levels),
    "level_differences": _listing(
        "programmes_by_region",
        "programme region_a region_b log2_ratio low high",
        _unmarked_first(_level_differences),
        log2_ratio=_RATIO,
    ),
    "strength_differences": _listing(
        "differential_programmes",
        "programme region_a region_b strength_a strength_b adjusted_p untested",
        _unmarked_first(_tested("programmes", "log2_ratio")),
    ),
    "states": _listing(
        "states",
        "programme gene region_a region_b log2_ratio low high adjusted_p untested",
        _tested("states", "log2_ratio"),
        30_000,
    ),
    "markers": _listing(
        "markers", "region gene log2_fold_change share_inside share_outside", _by("rank", rising=True)
    ),
    "raised": _listing("region_names", "region programme", _raised),
    "cell_types": _listing("cell_types_by_region", "region cell_type proportion", _by("proportion")),
    "links": _listing("links", "programme_a programme_b partial standard_error adjusted_p", _tested("links")),
    "region_links": _listing(
        "region_links", "region programme_a programme_b partial standard_error adjusted_p", _tested("links")
    ),
    "link_differences": _listing(
        "differential_links",
        "programme_a programme_b region_a partial_a region_b partial_b adjusted_p",
        _tested("links", "difference"),
    ),
    "signals": _listing("signals", "sender ligand receiver receptor", _as_it_is),
    "members": _listing("members", "region programme gene weight standard_error is_tf specific", _as_it_is),
    "network_links": _listing(
        "network_links", "region programme_a programme_b weight standard_error specific", _as_it_is
    ),
    "edges": _listing(
        "edges",
        "region gene_a gene_b partial_correlation standard_error specific programme mark",
        _edges,
        40_000,
    ),
    "pairs": _listing("coupled_pairs", "gene_a gene_b correlation adjusted_p", _as_it_is),
    "hubs": _listing("hubs", "region gene programme degree is_specific is_tf adjusted_p mark", _hubs),
    "specific_hubs": _listing(
        "hubs", "region gene programme degree is_tf adjusted_p mark", _unmarked_first(_specific_hubs)
    ),
    "hub_terms": _listing("hub_terms", "region term adjusted_p genes", _tested("enrichment"), 3000),
    "deltacon": _listing("deltacon", "region_a region_b similarity by_chance adjusted_p verdict", _deltacon),
    "edge_differences": _listing(
        "differential_edges",
        "gene_a gene_b region_a partial_a region_b partial_b adjusted_p mark",
        _edge_differences,
        20_000,
    ),
    "gene_tests": _listing("gene_tests", f"gene {_BY_CONDITION}", _gene_tests("tissue")),
    "region_gene_tests": _listing("gene_tests", f"region gene {_BY_CONDITION}", _gene_tests("region")),
    "programme_gene_tests": _listing(
        "gene_tests", f"programme gene {_BY_CONDITION}", _gene_tests("programme")
    ),
    "programme_tests": _listing("programme_tests", f"programme measure {_BY_CONDITION}", _tested("patients")),
    "region_tests": _listing("region_tests", f"region {_BY_CONDITION}", _tested("patients")),
    "link_tests": _listing(
        "link_tests",
        f"programme_a programme_b {_BY_CONDITION.replace('effect', 'difference')}",
        _tested("patients"),
    ),
    "shared": _listing("shared_programmes", "programme found_in patients found_patients", _as_it_is),
    "distance": _listing(
        "distance_tests", "structure name effect low high adjusted_p reach_um patients", _tested("distance")
    ),
    "distance_conditions": _listing(
        "distance_conditions", f"structure name {_BY_CONDITION}", _tested("distance")
    ),
}
