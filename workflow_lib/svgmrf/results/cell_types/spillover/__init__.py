"""One cell type at a time, and the genes and programmes that its cells only take up from their neighbours."""

from svgmrf.tables.declaration import PROGRAMME, Table, each, flag, number, text

_TEST = each(
    number("One-sided, that it rises with the neighbours' counts of the same genes; adjusted over the table"),
    *("p", "adjusted_p"),
)

TABLES = [
    Table(
        "spillover_genes",
        "spillover/genes.tsv",
        step="spillover",
        tool="spillover",
        about="Whether each gene spills into the chosen cells from their neighbours of other types.",
        columns={
            "gene": text("The gene"),
            "spillover": flag("Whether it does; blank where it is too rare to tell", "Spills over"),
            "level": number("Its counts in 1,000 reads of the chosen cells", "Level here"),
            "neighbour_level": number("The same in their neighbours of other types", "In neighbours"),
            "variation_ratio": number(
                "Its standard deviation in the chosen cells over that in the neighbours"
            ),
            "traced_counts": number(
                "The share of its counts in the chosen cells that follows the neighbours'", "Traced", "share"
            ),
            **_TEST,
        },
    ),
    Table(
        "spillover_programmes",
        "spillover/programmes.tsv",
        step="spillover",
        tool="spillover",
        about="Whether each programme of the chosen cells is spilt from their neighbours of other types.",
        columns={
            **PROGRAMME,
            "spillover": flag("Whether it is", "Spills over"),
            "source": text(
                "For one that is, the label of the neighbours that hold most of it", "Mostly from"
            ),
            "faint_members": number(
                "The share of its members that vary less here than in the neighbours", shown="share"
            ),
            "traced_variance": number(
                "The share of its variance that the neighbours' counts of its members explain",
                "Traced",
                "share",
            ),
            **_TEST,
        },
    ),
]
