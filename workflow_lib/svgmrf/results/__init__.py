"""One folder for each result: its tables, its method and steps, its figures, and its part of the report.

docs/architecture.md says how to add one.
"""

# In the order in which the report and the manual take them.
HOMES = (
    *(
        "regions",
        "region_names",
        "spatial_genes",
        "programmes",
        "labels",
        "spillover",
        "cell_types",
        "carried",
    ),
    *("regulators", "links", "signals", "pairs", "patients"),
    *("networks", "marks", "refits", "differential_edges", "comparison", "hubs"),
)
