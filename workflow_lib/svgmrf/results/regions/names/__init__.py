"""A name for each region, from its raised programmes and its markers."""

from svgmrf.tables.declaration import REGION, Table, text

TABLES = [
    Table(
        "region_names",
        "regions/summary.tsv",
        step="region_names",
        tool="region_names",
        about="What each region holds.",
        columns={
            **REGION,
            "name": text(
                "Its description, or your own label if you brought the regions. No two are alike",
                shown="prose",
            ),
            "programmes": text(
                "The programmes that are raised in it, most raised first, joined by `;`", shown="prose"
            ),
            "regulators": text(
                "The three best candidate regulators of each of those, joined by `;`", shown="prose"
            ),
            "markers": text("Its five best marker genes, joined by `;`", shown="prose"),
            "description": text(
                "The labels of its markers and raised programmes, or else its markers", shown="prose"
            ),
        },
    ),
]
