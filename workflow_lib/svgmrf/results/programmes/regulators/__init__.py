"""Candidate regulators: the transcription factors that follow a programme, or whose targets it holds."""

from svgmrf.tables.declaration import PROGRAMME, Table, each, flag, number, text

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
    Table(
        "targets",
        "programmes/targets.tsv",
        step="regulators",
        tool="regulators",
        about="The factors whose known targets (`regulators.targets`) are common in a programme, best first.",
        columns={
            **PROGRAMME,
            "factor": text("The factor, or a complex such as AP1", "Factor"),
            "targets": text("Its targets among the members, joined by `;`", "Known targets", "prose"),
            "expected": number("How many it would have among genes that are as well studied", "By chance"),
            **each(number("One-sided; adjusted over all factors and all programmes"), "p", "adjusted_p"),
            "follows": flag("Whether the factor's own RNA follows the programme too", "RNA follows"),
        },
    ),
]
