"""The chosen genes on the page."""

from svgmrf.report.declaration import Listing, Part

REPORT = Part(
    listings={
        "genes": Listing(
            "spatial_genes",
            "gene gene_id log10_p adjusted_p",
            lambda r: r.genes[r.genes["selected"]].sort_values("log10_p", kind="stable"),
        )
    },
    quoted=lambda results: {"genes": int(results.genes["selected"].sum())},
)
