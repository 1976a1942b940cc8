"""The edges that differ between regions."""

from svgmrf.tables.declaration import GENE_PAIR, REGION_PAIR, Table, each, flag, number

TABLES = [
    Table(
        "differential_edges",
        "compare/differential_edges.tsv",
        step="differential_edges",
        tool="differential_edges",
        about="Each edge of either region, in each pair of regions.",
        columns={
            **REGION_PAIR,
            **GENE_PAIR,
            **each(
                number("Its unshrunk partial correlation in each, at matched depth, and a minus b"),
                "partial_a",
                "partial_b",
                "difference",
            ),
            **each(number("The test, adjusted over all edges and pairs"), "p", "adjusted_p"),
            "depth_confounded": flag("Fewer counts may explain the difference", "Low counts may explain it"),
        },
    ),
]
