"""What the report says of patients and conditions."""

from typing import Any

import pandas as pd

from svgmrf.report.declaration import Drawing, Listing, Part, as_rows, has_rows
from svgmrf.report.results import Results
from svgmrf.results.patients import figures
from svgmrf.results.patients.figures import gene_tests, patient_tests, patient_values

_LEADING_TESTS, _LISTED_GENES = 4, 5_000
_GENE_KINDS = {
    "tissue": "Genes in the whole tissue",
    "region": "Genes in each region",
    "programme": "Genes for the same amount of their programme",
}
_KINDS = {
    "programme": "A programme's level or strength",
    "pair": "A coupled pair's correlation",
    "link": "A link between two programmes",
    "region": "A region's share of the tissue",
}


def cohort_answers(results: Results) -> dict[str, Any]:
    units, genes, others = (
        figures.patient_units(results),
        gene_tests(results),
        figures.stacked(results, "tests"),
    )
    by_kind = {what: genes[genes["kind"] == kind] for kind, what in _GENE_KINDS.items()}
    by_kind |= {what: others[others["kind"] == kind] for kind, what in _KINDS.items()}
    every = pd.concat([own for own in (genes, others) if len(own)] or [genes])
    alpha, leading = results.config["patients"]["alpha"], figures.leading_tests(results, _LEADING_TESTS)
    shared = {name: results.table(f"shared_{name}") for name in ("programmes", "pairs")}
    n_patients = units["patient"].nunique()
    return {
        "is_named": not {"patient", "condition"}.isdisjoint(results.tissue.spots),
        "patients": n_patients,
        "conditions": {name: int((units["condition"] == name).sum()) for name in figures.conditions(results)},
        "paired": bool(every["paired"].any()),
        "all": _tally(every, alpha),
        "tallies": {what: _tally(own, alpha) for what, own in by_kind.items() if len(own)},
        "leading": as_rows(leading[leading["called"]]),
        "leading_genes": _leading_genes(genes[genes["called"]]),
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
        "drawn_pairs": figures.SHARED_PAIRS,
        "drawn_programmes": figures.PATIENT_PANELS,
    }


def _tally(rows: pd.DataFrame, alpha: float) -> dict[str, Any]:
    """With the fewest and the most patients that any of its tests used."""
    tested = rows.dropna(subset="p")
    return {
        "tests": len(tested),
        "calls": int((tested["adjusted_p"] < alpha).sum()),
        "untested": len(rows) - len(tested),
        **{side: (tested[side].min(), tested[side].max()) for side in ("patients_a", "patients_b")},
    }


def _leading_genes(calls: pd.DataFrame) -> list[dict[Any, Any]]:
    """The best call in the tissue, the programmes and the regions, with the number of calls beside it."""
    place = ["kind", "within", "condition_a", "condition_b"]
    calls = calls.assign(calls=calls.groupby(place)["gene"].transform("size"))
    leading: list[dict[Any, Any]] = []
    for kind in ("tissue", "programme", "region"):
        named = [own["gene"] for own in leading]
        leading += as_rows(calls[(calls["kind"] == kind) & ~calls["gene"].isin(named)].head(1))
    return leading


_SIDES = "condition_a condition_b {} low high adjusted_p patients_a patients_b untested"
_FOUND = "found_in patients found_patients"
_NO_GENES = "No gene was tested between conditions."
REPORT = Part(
    figures={
        "volcano": Drawing(
            figures.volcano,
            "patients",
            lambda results: results.table("gene_tests")["p"].notna().any(),
            _NO_GENES,
            'within="P3"',
        ),
        "gene_by_patient": Drawing(
            figures.gene_by_patient,
            "patients",
            lambda results: gene_tests(results)["called"].any(),
            _NO_GENES,
            'gene="CXCL13"',
            has_rows("gene_tests"),
        ),
        "patients": Drawing(
            figures.patients,
            "patients",
            lambda results: len(patient_values(results)),
            "Nothing could be measured by patient.",
            'programme="P3", measure="strength"',
        ),
        "link_tests": Drawing(
            figures.link_tests,
            "patients",
            lambda _: False,
            "No link was tested between conditions.",
            has_more=lambda results: (
                len(results.table("link_values")) and "link" in set(patient_tests(results)["kind"])
            ),
        ),
        "shared": Drawing(
            figures.shared,
            "patients",
            has_rows("shared_programmes", "shared_pairs"),
            "There is no programme or pair to share.",
            'panel="pairs"',
        ),
    },
    listings={
        "gene_tests": Listing("gene_tests", "gene within " + _SIDES.format("effect"), cap=_LISTED_GENES),
        "programme_tests": Listing("programme_tests", "programme measure " + _SIDES.format("effect")),
        "pair_tests": Listing("pair_tests", "gene_a gene_b " + _SIDES.format("difference")),
        "link_tests": Listing("link_tests", "programme_a programme_b " + _SIDES.format("difference")),
        "region_tests": Listing("region_tests", "region " + _SIDES.format("effect")),
        "shared_programmes": Listing("shared_programmes", f"programme {_FOUND}"),
        "shared_pairs": Listing("shared_pairs", f"gene_a gene_b {_FOUND}"),
    },
    quoted=lambda results: {"cohort": cohort_answers(results)},
)
