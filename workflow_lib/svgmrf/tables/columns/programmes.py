"""The tables of programmes."""

from svgmrf.tables.declaration import GENE_PAIR, REGION, REGION_PAIR, SPOT, Table, each, number, text

_PROGRAMME = {"programme": text("The programme: P1, P2 and so on, by falling variance")}

TABLES = [
    Table(
        "programmes",
        "programmes/summary.tsv",
        step="programme_terms",
        tool="programmes",
        about="Each group of genes that rise and fall together within regions.",
        columns={
            **_PROGRAMME,
            "name": text("Its three leading members"),
            "genes": text("Its members, by falling loading, joined by `;`"),
            "n_genes": number("How many members it has"),
            "stability": number("The share of halves of the tissue in which it is found again"),
            "variance_share": number(
                "Its share of the chosen genes' variance within regions, noise included"
            ),
            **each(text("Its best term at adjusted p < 0.05, or blank"), "term", "term_id"),
            "term_adjusted_p": number("That term's adjusted p"),
            "cell_type": text("The reference's cell type that its score follows best, or blank"),
            "cell_type_correlation": number("Between its score and that type's proportion; at least 0.3"),
        },
    ),
    Table(
        "programme_genes",
        "programmes/genes.tsv",
        step="programmes",
        tool="programmes",
        about="The members of each programme. A gene can be a member of several.",
        columns={
            **_PROGRAMME,
            "gene": text("The member"),
            "loading": number("Its correlation with the programme, which counting noise lowers"),
        },
    ),
    Table(
        "programme_scores",
        "programmes/scores.tsv",
        step="programmes",
        tool="programmes",
        about="How active each programme is in each spot.",
        columns=SPOT,
        further=number("One for each programme: log2 of its members' expression over the tissue's mean"),
    ),
    Table(
        "programmes_by_region",
        "programmes/by_region.tsv",
        step="programmes",
        tool="programmes",
        about="Each programme in each region. A value is blank where the members have too few counts.",
        columns={
            **_PROGRAMME,
            **REGION,
            "level": number("log2 of its members' expression over the tissue's mean"),
            "level_se": number("The level's standard error"),
            "strength": number(
                "How much it varies inside the region, as a squared coefficient of variation. "
                "Around 0, on either side, where it does not vary"
            ),
            "strength_se": number("The strength's standard error"),
        },
    ),
    Table(
        "programme_terms",
        "programmes/go.tsv",
        step="programme_terms",
        tool="programmes",
        about="The terms at p < 0.05 among each programme's members, against all well-measured genes.",
        columns={
            **_PROGRAMME,
            **each(text("The term"), "term_id", "term"),
            "overlap": number("How many members it holds"),
            "term_size": number("How many well-measured genes it holds"),
            "n_genes": number("How many members were tested"),
            "fold_enrichment": number("The overlap, over that expected by chance"),
            **each(number("Hypergeometric; adjusted over all terms, for each programme"), "p", "adjusted_p"),
            "genes": text("The members that it holds, joined by `;`"),
        },
    ),
    Table(
        "differential_programmes",
        "compare/differential_programmes.tsv",
        step="differential_programmes",
        tool="differential_programmes",
        about="The test of each programme's strength between each pair of regions, surest first.",
        columns={
            **_PROGRAMME,
            **REGION_PAIR,
            **each(number("Its strength in each"), "strength_a", "strength_b"),
            "log2_ratio": number("Of a over b. A strength below the smaller standard error counts as that"),
            **each(number("Two-sided; adjusted over the whole table"), "p", "adjusted_p"),
        },
    ),
    Table(
        "coupled_pairs",
        "networks/coupled_pairs.tsv",
        step="coupled_pairs",
        tool="coupled_pairs",
        about="The pairs of genes that move together beyond the programmes, over all regions, surest first.",
        columns={
            **GENE_PAIR,
            "correlation": number("With the programmes removed. Counting noise lowers it"),
            "standard_error": number("That of the correlation"),
            **each(number("Two-sided; adjusted over all pairs of the chosen genes"), "p", "adjusted_p"),
        },
    ),
]
