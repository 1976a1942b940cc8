"""Conditions compared across a cohort, with the patient as the unit."""

from svgmrf.tables.declaration import GENE_PAIR, PROGRAMME, REGION, Column, Table, each, flag, number, text

GENE = ["gene", "within", "kind"]
_MEASURE = {**PROGRAMME, "measure": text("`level` or `strength`")}
_LINK = each(text("The two programmes"), "programme_a", "programme_b")
_CONDITIONS = each(text("The two conditions; b is `patients.reference`"), "condition_a", "condition_b")
_TEST = {
    **each(number("The 95% interval of the effect or difference"), "low", "high"),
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
        "gene_tests",
        "Each gene between each two conditions: in the whole tissue, in each region, and in its programme. "
        "Each of these three kinds is adjusted by itself.",
        {
            "gene": text("The gene"),
            "within": text("`tissue`, a region or a programme"),
            "kind": text("Which of these it is: `tissue`, `region` or `programme`"),
            **_CONDITIONS,
            "effect": number(
                "The log2 ratio of a to b; within a programme, for the same amount of it", "log₂ ratio"
            ),
            **_TEST,
        },
    ),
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
        "link_tests",
        "Each link, between each two conditions. It is empty unless links came first.",
        {**_LINK, **_CONDITIONS, "difference": number("Its Fisher's z in a minus that in b"), **_TEST},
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
        "link_values",
        "Each link in each patient.",
        {**_LINK, **_UNIT, "value": number("Fisher's z of the partial correlation"), **_ERROR},
    ),
    _table(
        "region_values",
        "Each region in each patient.",
        {**REGION, **_UNIT, **each(number("Its share of the spots, and their number"), "value", "spots")},
    ),
    _table("shared_programmes", "In how many patients each programme is found.", {**PROGRAMME, **_FOUND}),
    _table("shared_pairs", "In how many patients each coupled pair is found.", {**GENE_PAIR, **_FOUND}),
]
