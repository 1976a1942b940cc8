"""What the page says of programmes, pairs and patients."""

from typing import Any

import pandas as pd

from svgmrf.report import patient_findings
from svgmrf.report.programme_findings import (
    RAISED,
    coupled_pairs,
    direct_pairs,
    highest_levels,
    programme_calls,
    varied_calls,
    varied_pairs,
)
from svgmrf.report.results import Results
from svgmrf.tables.edges import PAIR

_LEADING_PROGRAMMES = 9
_LEADING_DIFFERENCES = 4
_LEADING_PAIRS = 8
_LEADING_DIRECT = 4
_MEMBERS = 12


def answers(results: Results) -> dict[str, Any]:
    calls, pairs, direct = programme_calls(results), coupled_pairs(results), direct_pairs(results)
    cards = _programme_cards(results, calls)
    stable = [card for card in cards if card["stable"]]
    best_pairs = varied_pairs(pairs, _LEADING_PAIRS)
    listed = pd.MultiIndex.from_frame(direct[PAIR]).isin(pd.MultiIndex.from_frame(best_pairs[PAIR]))
    return {
        "programmes": cards,
        "stable_programmes": stable,
        "leading_programmes": _leading(stable or cards),
        "programme_tests": len(results.table("differential_programmes")),
        "programme_calls": len(calls),
        "differing_programmes": calls["programme"].nunique(),
        "programme_differences": _rows(varied_calls(calls, _LEADING_DIFFERENCES)),
        "coupled": len(pairs),
        "best_pairs": _rows(best_pairs),
        "direct": len(direct),
        "best_direct": _rows(
            varied_pairs(direct[~listed], _LEADING_DIRECT if len(pairs) else _LEADING_PAIRS)
        ),
        "tested_direct": bool(results.table("edges")["direct"].notna().any()),
        "marks": {
            "programme": int((results.edges["programme"] != "").sum()),
            **{mark: int(results.edges[mark].sum()) for mark in ("coupled", "direct")},
        },
    }


def _leading(cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """If not all have room, those that bring a cell type or a term of their own go first."""
    meanings = [card["cell_type"] or card["term"] for card in cards]
    order = sorted(range(len(cards)), key=lambda i: not meanings[i] or meanings[i] in meanings[:i])
    return [cards[i] for i in sorted(order[:_LEADING_PROGRAMMES])]


def _programme_cards(results: Results, calls: pd.DataFrame) -> list[dict[str, Any]]:
    highest = highest_levels(results)
    highest = highest[(highest["level"] > RAISED) & (len(results.regions) > 1)].to_dict("index")
    members = results.table("programme_genes").groupby("programme")["gene"].agg(list)
    return [
        {
            **card,
            "members": members.get(name, [])[:_MEMBERS],
            "highest": highest.get(name),
            "difference": next(iter(_rows(calls[calls["programme"] == name].head(1))), None),
        }
        for name, card in zip(results.programmes.index, _rows(results.programmes), strict=True)
    ]


def cohort_answers(results: Results) -> dict[str, Any]:
    tests, units = patient_findings.patient_tests(results), patient_findings.patient_units(results)
    calls, leading = tests[tests["called"]], patient_findings.leading_tests(results, _LEADING_DIFFERENCES)
    conditions = patient_findings.conditions(results)
    shared = {name: results.table(f"shared_{name}") for name in ("programmes", "pairs")}
    n_patients = units["patient"].nunique()
    return {
        "is_named": not {"patient", "condition"}.isdisjoint(results.tissue.spots),
        "patients": n_patients,
        "conditions": {name: int((units["condition"] == name).sum()) for name in conditions},
        "paired": bool(tests["paired"].any()),
        "tests": tests["kind"].value_counts().to_dict(),
        "calls": calls["kind"].value_counts().to_dict(),
        "leading": _rows(leading[leading["called"]]),
        **{
            f"shared_{name}": {
                "total": len(table),
                "all": int((table["found_in"] == n_patients).sum()),
                "most": int((table["found_in"] > n_patients / 2).sum()),
                "one": int((table["found_in"] <= 1).sum()),
            }
            for name, table in shared.items()
        },
        "found_in": shared["programmes"].set_index("programme")["found_in"].to_dict(),
    }


def _rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.to_dict("records")
