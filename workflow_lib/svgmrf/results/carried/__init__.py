"""Programmes that travel: saved from one study, then scored and judged in another."""

from svgmrf.tables.declaration import SPOT, Table, each, number, text

_CARRIED = {"programme": text("The carried programme, by its id at home, or the gene set", shown="text")}
_JUDGEMENT = {
    "n_genes": number("How many members it has", "Genes", "integer"),
    "genes_found": number("How many of them are measured here, in 10 spots or more", "Measured", "integer"),
    "coherence": number("Their mean correlation within regions, free of counting noise"),
    "coherence_home": number("That of the same genes at home; blank for gene sets and spectra", "At home"),
    "coherence_ratio": number("Coherence here over coherence at home", "Ratio"),
    **each(number("The ratio's 95% interval"), "ratio_low", "ratio_high"),
    "status": text("`kept`, `weaker`, `lost` or `unmeasured`"),
    "reason": text("What the status rests on, or why the programme is unmeasured", "Why", "prose"),
}

TABLES = [
    Table(
        "carried",
        "carried/summary.tsv",
        step="carry",
        tool="carry",
        about="Whether each programme from elsewhere holds together here.",
        columns={
            **_CARRIED,
            "label": text("Its label at home, or blank"),
            "name": text("Its three leading members"),
            "stability": number("Its stability at home", "Stability at home"),
            **_JUDGEMENT,
            "match": text("The programme found here that it matches, or blank", "Matches", "programme"),
            "match_correlation": number("Between the two maps, within regions"),
            "kept_in": number(
                "In how many patients it is kept; blank without patients", "Kept in", "integer"
            ),
            "patients": number("In how many it could be measured", "Of patients", "integer"),
            "genes": text("The members measured here, by their names here, joined by `;`", shown="prose"),
        },
    ),
    Table(
        "carried_scores",
        "carried/scores.tsv",
        step="carry",
        tool="carry",
        about="How active each carried programme is in each spot.",
        columns=SPOT,
        further=number(
            "One for each carried programme: log2 of its members' expression over the tissue's mean. "
            "Blank where too few of them are measured"
        ),
    ),
    Table(
        "carried_by_patient",
        "carried/patients.tsv",
        step="carry",
        tool="carry",
        about="Whether each carried programme holds together in each patient.",
        columns={**_CARRIED, "patient": text("The patient"), **_JUDGEMENT},
    ),
    Table(
        "carried_tests",
        "carried/tests.tsv",
        step="carry",
        tool="carry",
        about="Each carried programme's level and strength between conditions, with the patient as the unit.",
        columns={
            **_CARRIED,
            "measure": text("`level` or `strength`"),
            **each(text("The two conditions"), "condition_a", "condition_b"),
            "effect": number("log2 of a over b"),
            **each(number("Two-sided; adjusted over the whole table"), "p", "adjusted_p"),
            **each(number("The patients in each", shown="integer"), "patients_a", "patients_b"),
            "untested": text("Why there is no test, or blank", shown="prose"),
        },
    ),
]
