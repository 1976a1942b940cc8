"""Gene programmes: groups of genes that rise and fall together within regions."""

from svgmrf.tables.declaration import PROGRAMME, REGION, REGION_PAIR, SPOT, Table, each, number, text

TABLES = [
    Table(
        "programme_genes",
        "programmes/genes.tsv",
        step="programmes",
        tool="programmes",
        about="The members of each programme, by falling weight. A gene can be a member of several.",
        columns={
            **PROGRAMME,
            "gene": text("The member"),
            "loading": number(
                "Its correlation with the programme, the others held fixed. Counting noise lowers it"
            ),
            "weight": number(
                "Its share of the programme's map, level and strength. A programme's add up to 1",
                shown="share",
            ),
        },
    ),
    Table(
        "programme_scores",
        "programmes/scores.tsv",
        step="programmes",
        tool="programmes",
        about="How active each programme is in each spot.",
        columns=SPOT,
        further=number("One for each programme: log2 of its own genes' expression over the tissue's mean"),
    ),
    Table(
        "programmes_by_region",
        "programmes/by_region.tsv",
        step="programmes",
        tool="programmes",
        about="Each programme in each region. A value is blank where the members have too few counts.",
        columns={
            **PROGRAMME,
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
        "differential_programmes",
        "compare/differential_programmes.tsv",
        step="differential_programmes",
        tool="differential_programmes",
        about="The test of each programme's strength between each pair of regions, by rising p.",
        columns={
            **PROGRAMME,
            **REGION_PAIR,
            **each(number("Its strength in each"), "strength_a", "strength_b"),
            "log2_ratio": number(
                "Of a over b. A strength below the smaller standard error counts as that", "log₂ ratio"
            ),
            **each(number("Two-sided; adjusted over all tested rows"), "p", "adjusted_p"),
            "untested": text("Why the two regions could not be compared, or blank if they were"),
        },
    ),
]
