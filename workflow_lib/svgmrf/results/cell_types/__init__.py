"""Each spot's cell types, from a single-cell reference."""

from svgmrf.tables.declaration import REGION, SPOT, Table, number, text

TABLES = [
    Table(
        "cell_types",
        "celltypes/proportions.tsv",
        step="cell_types",
        tool="cell_types",
        about="RCTD's proportions. Only with a reference.",
        columns={
            **SPOT,
        },
        further=number("One column for each cell type. They sum to 1"),
    ),
    Table(
        "cell_types_by_region",
        "celltypes/by_region.tsv",
        step="cell_types_by_region",
        tool="cell_types",
        about="The cell types of each region.",
        columns={
            **REGION,
            "cell_type": text("The type"),
            "proportion": number("Its mean over the region's spots"),
        },
    ),
]
