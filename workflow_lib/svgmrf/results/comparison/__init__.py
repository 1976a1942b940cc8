"""The regions' networks side by side."""

from svgmrf.results.networks import KIND
from svgmrf.tables.declaration import GENE_PAIR, REGION, REGION_PAIR, Table, each, flag, number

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
            "by_chance": number("The similarity that the two regions' errors alone would leave", "By chance"),
            "adjusted_p": number("That the similarity is below it, adjusted over all pairs"),
            "differs": flag(
                "The conclusion, at adjusted p < 0.05. These three are blank in the paper's model"
            ),
        },
    ),
    Table(
        "base_network",
        "networks/base_network.tsv",
        step="compare",
        tool="compare",
        about="The edges that all regions have. A programme's id stands in place of a gene.",
        columns={
            **GENE_PAIR,
            "partial_correlation": number("Its mean weight over the regions"),
            **KIND,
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
            **each(
                number("A number of edges, and how many genes or programmes have it"), "degree", "n_genes"
            ),
        },
    ),
]
