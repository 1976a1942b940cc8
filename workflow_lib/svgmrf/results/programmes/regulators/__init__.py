"""Candidate regulators: the transcription factors that rise and fall with a programme."""

from svgmrf.tables.declaration import PROGRAMME, Table, each, number, text

TABLES = [
    Table(
        "regulators",
        "programmes/regulators.tsv",
        step="regulators",
        tool="regulators",
        about="Candidate regulators: the transcription factors that follow each programme, best first.",
        columns={
            **PROGRAMME,
            "gene": text("The factor", "Factor"),
            "loading": number("Its correlation with the programme, within regions. Counting noise lowers it"),
            **each(
                number("One-sided; adjusted over all expressed factors and all programmes"), "p", "adjusted_p"
            ),
        },
    ),
]
