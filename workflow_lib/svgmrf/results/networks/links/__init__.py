"""Links: programmes that go together once all the others are held fixed, and where that differs."""

from svgmrf.tables.declaration import PROGRAMME, REGION, REGION_PAIR, Table, each, flag, number, text

PAIR = ["programme_a", "programme_b"]
_PAIR = {name: text("The two programmes", "Programme", "programme") for name in PAIR}
_PARTIAL = {
    "partial": number(
        "Their partial correlation within regions; for single cells, that of a cell with its neighbours",
        "Link",
        "decimal",
    ),
    "standard_error": number("That of the partial correlation, allowing for smoothness in space"),
}

TABLES = [
    Table(
        "links",
        "programmes/links.tsv",
        step="links",
        tool="links",
        about="Every tested pair of programmes, over the whole tissue, by rising p.",
        columns={
            **_PAIR,
            **_PARTIAL,
            **each(number("Two-sided; adjusted by Benjamini and Yekutieli's method"), "p", "adjusted_p"),
        },
    ),
    Table(
        "region_links",
        "programmes/region_links.tsv",
        step="links",
        tool="links",
        about="Every tested pair of programmes in each region, by rising p.",
        columns={
            **REGION,
            **_PAIR,
            **_PARTIAL,
            **each(number("Two-sided; adjusted over all regions"), "p", "adjusted_p"),
            "fitted": number("Its weight in the region's network, or 0 if that has no such edge"),
        },
    ),
    Table(
        "differential_links",
        "compare/differential_links.tsv",
        step="links",
        tool="links",
        about="Every pair of programmes that is tested in two regions, compared between them, by rising p.",
        columns={
            **_PAIR,
            **REGION_PAIR,
            "partial_a": number("The link in the first region", "Link there", "decimal"),
            "partial_b": number("The link in the second region", "Link there", "decimal"),
            "difference": number("The first minus the second"),
            **each(
                number("Two-sided; adjusted over the whole table by Benjamini and Yekutieli's method"),
                "p",
                "adjusted_p",
            ),
        },
    ),
    Table(
        "link_coverage",
        "programmes/link_coverage.tsv",
        step="links",
        tool="links",
        about="Whether each programme's links could be tested in each region.",
        columns={
            **REGION,
            **PROGRAMME,
            "reliability": number("The share of its score's variance there that is not noise", "", "share"),
            "untested": text("Why it is not tested there; blank if it is", "Why untested"),
        },
    ),
    Table(
        "link_fits",
        "programmes/link_fits.tsv",
        step="links",
        tool="links",
        about="How well links predict a held-out half, with regions fitted separately, jointly or pooled.",
        columns={
            "fit": text("`separate`, `pooled`, or `joint`, which is Elem-q"),
            "explained": number("The share of the held-out links' squares that the fit predicts"),
            "standard_error": number("That of its distance from the best fit, between splits"),
            **each(
                number("The penalties, in standard errors: sparsity and fusion. Links have no nu"),
                "mu",
                "gamma",
                "nu",
            ),
            "chosen": flag("Whether it is the best, and gives `fitted`"),
        },
    ),
    Table(
        "section_links",
        "programmes/section_links.tsv",
        step="links",
        tool="links",
        about="Each section's own links, as if all were measured equally well. One section gives no rows.",
        columns={"section": text("The section"), **_PAIR, **_PARTIAL},
    ),
]
