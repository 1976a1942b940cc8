"""The spatially variable genes, among which programmes and networks are sought."""

from svgmrf.tables.declaration import Table, each, flag, number, text

TABLES = [
    Table(
        "spatial_genes",
        "genes/spatial_genes.tsv",
        step="spatial_genes",
        tool="spatial_genes",
        about="The test for a spatial pattern, best gene first.",
        columns={
            **each(text("The gene"), "gene_id", "gene"),
            "log10_p": number("The test", "log₁₀ p", "integer"),
            "adjusted_p": number("The test"),
            "selected": flag("The gene entered the programmes and networks"),
        },
    ),
]
