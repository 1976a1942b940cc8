"""The tables that compare the regions' networks."""

from svgmrf.tables.declaration import GENE_PAIR, REGION_PAIR, Table, each, flag, number, text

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
            "depth_confounded": flag("Fewer counts may explain the difference"),
        },
    ),
    Table(
        "deltacon",
        "compare/deltacon.tsv",
        step="compare",
        tool="compare",
        about="How alike each two networks are.",
        columns={
            **REGION_PAIR,
            "similarity": number("DeltaCon: 1 for equal networks, falling towards 0"),
        },
    ),
    Table(
        "deltacon_scale",
        "compare/deltacon_scale.tsv",
        step="deltacon_scale",
        tool="deltacon_scale",
        about="Yardsticks for DeltaCon.",
        columns={
            "kind": text("Halves of one region, halves of two regions, or regions with shuffled labels"),
            **REGION_PAIR,
            **each(number("The refit, and its DeltaCon"), "replicate", "similarity"),
        },
    ),
]
