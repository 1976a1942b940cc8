"""States: for the same amount of a programme, which of its genes one region expresses more."""

from svgmrf.tables.declaration import PROGRAMME, REGION_PAIR, Table, each, number, text

TABLES = [
    Table(
        "states",
        "compare/states.tsv",
        step="states",
        tool="states",
        about="Each gene of a programme, between each two regions that hold the programme, by rising p.",
        columns={
            **PROGRAMME,
            "gene": text("A gene that follows it clearly more than any other programme"),
            **REGION_PAIR,
            "log2_ratio": number("Of a over b, for the same amount of the programme", "log₂ ratio"),
            **each(number("Its 95% interval"), "low", "high"),
            **each(number("For more than 1.25-fold; adjusted over all rows"), "p", "adjusted_p"),
            "untested": text(
                "The guard that the row fails; blank where it has a p", "Not tested because", "prose"
            ),
        },
    ),
]
