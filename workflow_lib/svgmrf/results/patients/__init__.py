"""Conditions compared across a cohort, with the patient as the unit."""

from svgmrf.tables.declaration import GENE_PAIR, PROGRAMME, REGION, Column, Table, each, flag, number, text

_MEASURE = {**PROGRAMME, "measure": text("`level` or `strength`")}
_CONDITIONS = each(text("The two conditions"), "condition_a", "condition_b")
_TEST = {
    **each(number("The test, adjusted over all the tested rows"), "p", "adjusted_p"),
    **each(
        number("The patients of each condition who count in it", shown="integer"), "patients_a", "patients_b"
    ),
    "paired": flag("The conditions were compared within patients"),
    "untested": text("Why the row has no test; blank where it has one", "Not tested because", "prose"),
}
_UNIT = each(text("The patient, and the condition if there is one"), "patient", "condition")
_ERROR = {"standard_error": number("Its error within the patient")}
_FOUND = {
    "found_in": number("The number of patients in whom it is found", shown="integer"),
    "patients": number("The number in whom it could be measured", "Measured in", "integer"),
    "found_patients": text("The names of those in whom it is found", "Patients", "prose"),
}


def _table(name: str, about: str, columns: dict[str, Column]) -> Table:
    return Table(name, f"patients/{name}.tsv", step="patients", tool="patients", about=about, columns=columns)


TABLES = [
    _table(
        "programme_tests",
        "Each programme's level and strength, between each two conditions.",
        {**_MEASURE, **_CONDITIONS, "effect": number("The log2 ratio of a to b", "A minus B"), **_TEST},
    ),
    _table(
        "pair_tests",
        "Each coupled pair, between each two conditions.",
        {**GENE_PAIR, **_CONDITIONS, "difference": number("Its correlation in a minus that in b"), **_TEST},
    ),
    _table(
        "region_tests",
        "Each region's share of the tissue, between each two conditions.",
        {**REGION, **_CONDITIONS, "effect": number("Its share in a minus that in b", "A minus B"), **_TEST},
    ),
    _table(
        "programme_values",
        "Each programme's level and strength in each patient.",
        {**_MEASURE, **_UNIT, "value": number("The log2 ratio to the cohort's average"), **_ERROR},
    ),
    _table(
        "pair_values",
        "Each coupled pair in each patient.",
        {**GENE_PAIR, **_UNIT, "value": number("Its correlation, at the cohort's average depth"), **_ERROR},
    ),
    _table(
        "region_values",
        "Each region in each patient.",
        {**REGION, **_UNIT, **each(number("Its share of the spots, and their number"), "value", "spots")},
    ),
    _table("shared_programmes", "In how many patients each programme is found.", {**PROGRAMME, **_FOUND}),
    _table("shared_pairs", "In how many patients each coupled pair is found.", {**GENE_PAIR, **_FOUND}),
]
