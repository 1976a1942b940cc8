"""One folder for each result: its tables, its method and steps, its figures, and its part of the report.

docs/architecture.md says how to add one.
"""

# In the order in which they are computed, which the report and the manual follow.
HOMES = (
    "regions",
    "spatial_genes",
    "cell_types",
    "programmes",
    "labels",
    "pairs",
    "networks",
    "marks",
    "refits",
    "differential_edges",
    "comparison",
    "hubs",
    "patients",
)
