"""What each programme is: its label and flag, its enriched terms, and the cell type that it follows."""

from svgmrf.tables.declaration import PROGRAMME, TERM, Table, each, flag, number, text

TABLES = [
    Table(
        "programmes",
        "programmes/summary.tsv",
        step="programme_terms",
        tool="programmes",
        about="Each group of genes that rise and fall together within regions.",
        columns={
            **PROGRAMME,
            "name": text("Its three leading members"),
            "genes": text("Its members, by falling weight, joined by `;`", shown="prose"),
            "n_genes": number("How many members it has"),
            "stability": number(
                "The share of halves of the tissue in which it is found again", shown="share"
            ),
            "stable": flag("Whether that reaches `programmes.threshold`. Only these get links"),
            "variance_share": number(
                "Its share of the chosen genes' variance within regions, noise included"
            ),
            **each(text("Its best term at adjusted p < 0.05, or blank"), "term", "term_id"),
            "term_adjusted_p": number("That term's adjusted p"),
            "cell_type": text(
                "The reference's type that gave its label, or else that its score follows best"
            ),
            "cell_type_correlation": number("Between its score and that type's proportion; at least 0.3"),
            "label": text("The cell type or state whose markers lead it, or blank where nothing fits"),
            "label_genes": text("The members that support the label, joined by `;`", "Evidence", "prose"),
            "label_source": text("Whose markers gave it: `own`, `reference` or `shipped`", "Source"),
            "flag": text("`technical`, `chromosome` (which suggests copy number), `spillover`, or blank"),
            "flag_reason": text("The genes behind the flag", "Reason", "prose"),
        },
    ),
    Table(
        "programme_terms",
        "programmes/go.tsv",
        step="programme_terms",
        tool="programmes",
        about="The terms at p < 0.05 among each programme's members, against all well-measured genes.",
        columns={
            **PROGRAMME,
            **TERM,
            "overlap": number("How many members it holds", "Members in it", "integer"),
            "term_size": number("How many well-measured genes it holds", "Size", "integer"),
            "n_genes": number("How many members were tested"),
            "fold_enrichment": number("The overlap, over that expected by chance"),
            **each(number("Hypergeometric; adjusted over all terms, for each programme"), "p", "adjusted_p"),
            "genes": text("The members that it holds, joined by `;`", shown="prose"),
        },
    ),
]
