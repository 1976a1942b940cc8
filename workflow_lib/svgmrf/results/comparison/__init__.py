"""The regions' networks side by side."""

from svgmrf.tables.declaration import GENE_PAIR, REGION, REGION_PAIR, Table, each, number

TABLES = [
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
        "base_network",
        "networks/base_network.tsv",
        step="compare",
        tool="compare",
        about="The edges that all regions have.",
        columns={
            **GENE_PAIR,
            "partial_correlation": number("Its mean over the regions"),
        },
    ),
    Table(
        "degrees",
        "networks/degrees.tsv",
        step="compare",
        tool="compare",
        about="The degree distribution of each network.",
        columns={
            **REGION,
            **each(number("A number of edges, and how many genes have it"), "degree", "n_genes"),
        },
    ),
]
