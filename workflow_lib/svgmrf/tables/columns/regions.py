"""The tables of regions, spatial genes and cell types."""

from svgmrf.tables.declaration import REGION, SPOT, Table, each, flag, number, text

TABLES = [
    Table(
        "spots",
        "regions/spots.tsv",
        step="regions",
        tool="regions",
        about="Each spot that passes QC and has a region.",
        columns={
            **SPOT,
            **each(
                number("Its place in microns, in a frame that the sections of a block share"), "x_um", "y_um"
            ),
            "region": text("Its region"),
            "block": text("Its section's block"),
            **each(number("Its depth"), "total_counts", "detected_genes"),
        },
    ),
    Table(
        "region_choice",
        "regions/choice.tsv",
        step="regions",
        tool="regions",
        about="Each number of regions tried. No rows with your own labels.",
        columns={
            **each(number("The number, and its index"), "k", "calinski_harabasz"),
            "smallest_region": number("The spots of its smallest region"),
            "eligible": flag("That region is large enough for a network"),
            "chosen": flag("This number was taken"),
        },
    ),
    Table(
        "markers",
        "regions/markers.tsv",
        step="markers",
        tool="markers",
        about="The genes most raised in each region.",
        columns={
            **REGION,
            "rank": number("From 1, the best"),
            "gene": text("The gene"),
            "log2_fold_change": number("Against all other spots"),
            **each(number("The share of spots in which it is detected"), "share_inside", "share_outside"),
            "score": number("It only ranks, since the same counts drew the regions"),
        },
    ),
    Table(
        "spatial_genes",
        "genes/spatial_genes.tsv",
        step="spatial_genes",
        tool="spatial_genes",
        about="The test for a spatial pattern, best gene first.",
        columns={
            **each(text("The gene"), "gene_id", "gene"),
            **each(number("The test"), "log10_p", "adjusted_p"),
            "selected": flag("The gene entered the programmes and networks"),
        },
    ),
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
