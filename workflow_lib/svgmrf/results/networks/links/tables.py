"""The tables of links: for the whole tissue, for each region, between regions, and for each section."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from svgmrf.covariation.spots import runs
from svgmrf.results.networks.links import PAIR
from svgmrf.results.networks.links.partials import (
    LEAST_RELIABILITY,
    Wiring,
    at_reliability,
    compare,
    fewest,
    fisher_z,
    wiring,
)
from svgmrf.results.networks.links.scores import LinkScores
from svgmrf.tissue.spots import display_order

_LINK = [*PAIR, "partial", "standard_error", "p"]
_DIFFERENCE = [*PAIR, "region_a", "region_b", "partial_a", "partial_b", "difference", "p"]
# Sections are compared at a reliability that three in four reach, so that one poor section blurs no other.
_COMMON_RELIABILITY = 0.25


def link_tables(
    scores: LinkScores, programmes: Sequence[str], stable: Sequence[str], technical: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """`programmes` are all, also those without scores.

    Only the stable ones that are not technical have their links tested. The others are held fixed.
    """
    trusted = [name for name in stable if name not in technical]
    rows = dict(zip(scores.regions, runs(scores.region), strict=True))
    regions = {region: wiring(scores, rows[region]) for region in display_order(rows)}
    whole = wiring(scores, slice(None)) if len(regions) > 1 else regions[scores.regions[0]]
    names = np.array(scores.programmes, object)
    tested = {region: found for region, found in regions.items() if found.tested.any()}
    by_region = [_links(names, found).assign(region=region) for region, found in tested.items()]
    differences = []
    for a, b in combinations(tested, 2):
        both, (first, second), p = compare(tested[a], tested[b])
        table = _pairs(names[both], partial_a=first, partial_b=second, difference=first - second, p=p)
        differences.append(table.assign(region_a=a, region_b=b))
    sizes = {region: own.stop - own.start for region, own in rows.items()}
    coverage = [
        _coverage(programmes, trusted, technical, scores.programmes, found, sizes[region]).assign(
            region=region
        )
        for region, found in regions.items()
    ]
    return {
        # These links and the differences lead the report, so they are held to the bound for any dependence.
        "links": _adjusted([_links(names, whole)], trusted, _LINK, "by"),
        "region_links": _adjusted(by_region, trusted, ["region", *_LINK], "bh"),
        "differential_links": _adjusted(differences, trusted, _DIFFERENCE, "by"),
        "link_coverage": pd.concat(coverage),
        "section_links": _section_links(scores, trusted),
    }


def _section_links(scores: LinkScores, trusted: Sequence[str]) -> pd.DataFrame:
    """As if all sections were measured equally well.

    Otherwise a condition that was sequenced less deeply would seem to have weaker links.
    """
    order = np.argsort(scores.section, kind="stable")
    parts = zip(scores.sections, runs(scores.section[order]), strict=True)
    sections = {name: wiring(scores, order[own]) for name, own in parts if len(scores.sections) > 1}
    sections = {name: found for name, found in sections.items() if found.tested.any()}
    reliability = pd.DataFrame([np.where(own.tested, own.reliability, np.nan) for own in sections.values()])
    common, tables = reliability.quantile(_COMMON_RELIABILITY).to_numpy(), []
    for name, found in sections.items():
        partials, variance = at_reliability(found, np.ones(found.tested.sum(), bool), common[found.tested])
        # Blurring stops at a section's own reliability. One that is poorer still is scaled up.
        lift = np.sqrt(np.maximum(common / np.maximum(found.reliability, 1e-9), 1))[found.tested]
        lift = np.outer(lift, lift)
        partial = np.tanh(fisher_z(found.moments.cautious(partials)) * lift)
        error = (1 - partial**2) * np.sqrt(variance.max(axis=0)) * lift
        names = np.array(scores.programmes, object)[found.tested]
        tables.append(_pairs(names, partial=partial, standard_error=error).assign(section=name))
    return _joined(tables, trusted, ["section", *PAIR, "partial", "standard_error"])


def _pairs(names: np.ndarray, **matrices: np.ndarray) -> pd.DataFrame:
    first, second = np.triu_indices(len(names), 1)
    values = {column: matrix[first, second] for column, matrix in matrices.items()}
    return pd.DataFrame({"programme_a": names[first], "programme_b": names[second], **values})


def _links(names: np.ndarray, found: Wiring) -> pd.DataFrame:
    error = (1 - found.partial**2) * np.sqrt(found.variance.max(axis=0))
    return _pairs(names[found.tested], partial=found.partial, standard_error=error, p=found.p)


def _joined(tables: list[pd.DataFrame], trusted: Sequence[str], columns: list[str]) -> pd.DataFrame:
    kept = (table[table[PAIR].isin(list(trusted)).all(axis=1)] for table in tables)
    filled = [table for table in kept if len(table)]
    return pd.concat(filled, ignore_index=True)[columns] if filled else pd.DataFrame(columns=columns)


def _adjusted(
    tables: list[pd.DataFrame], trusted: Sequence[str], columns: list[str], method: str
) -> pd.DataFrame:
    table = _joined(tables, trusted, columns).sort_values("p", kind="stable", ignore_index=True)
    return table.assign(adjusted_p=stats.false_discovery_control(table["p"].to_numpy(float), method=method))


def _coverage(
    programmes: Sequence[str],
    trusted: Sequence[str],
    technical: Sequence[str],
    scored: list[str],
    found: Wiring,
    spots: int,
) -> pd.DataFrame:
    reliability = pd.Series(found.reliability, scored).reindex(programmes)
    reasons = {
        "technical": reliability.index.isin(technical),
        "unstable": ~reliability.index.isin(trusted),
        "too few genes of its own": reliability.isna(),
        "too few tiles": spots < fewest(found.moments),
        "absent or barely measured": reliability < LEAST_RELIABILITY,
        "too few other programmes": np.isin(scored, trusted)[found.tested].sum() < 2,
    }
    untested = np.select([np.broadcast_to(own, len(programmes)) for own in reasons.values()], [*reasons], "")
    return pd.DataFrame(
        {"programme": programmes, "reliability": reliability.to_numpy(), "untested": untested}
    )
