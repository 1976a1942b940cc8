"""What refits on half of the tissue say of the networks."""

from svgmrf.tables.declaration import GENE_PAIR, REGION, REGION_PAIR, Table, each, number, text

TABLES = [
    Table(
        "stability",
        "networks/stability.tsv",
        step="stability",
        tool="stability",
        about="How often each edge returns.",
        columns={
            **REGION,
            **GENE_PAIR,
            "stability": number("The share of refits on half of the tissue that have it", shown="share"),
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
