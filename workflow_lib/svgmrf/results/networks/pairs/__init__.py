"""Coupled pairs: genes that move together beyond the programmes."""

from svgmrf.tables.declaration import GENE_PAIR, Table, each, number

TABLES = [
    Table(
        "coupled_pairs",
        "networks/coupled_pairs.tsv",
        step="coupled_pairs",
        tool="coupled_pairs",
        about="The pairs of genes that move together beyond the programmes, over all regions, "
        "most significant first.",
        columns={
            **GENE_PAIR,
            "correlation": number("With the programmes removed. Counting noise lowers it"),
            "standard_error": number("That of the correlation"),
            **each(number("Two-sided; adjusted over all pairs of the chosen genes"), "p", "adjusted_p"),
        },
    ),
]
