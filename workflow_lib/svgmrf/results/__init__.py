"""One folder for each result: its tables, its method and steps, its figures, and its part of the report.

docs/architecture.md says how to add one.
"""

from pathlib import Path

# In the order in which the report and the manual take them.
_RESULTS = (
    *("regions", "spatial_genes", "programmes", "cell_types", "carried"),
    *("patients", "distance", "networks", "comparison", "hubs"),
)
_HERE = Path(__file__).parent
# A folder within a result's, such as programmes/labels, may declare tables and figures of its own.
HOMES = tuple(
    ".".join(path.parent.relative_to(_HERE).parts)
    for result in _RESULTS
    for path in sorted((_HERE / result).rglob("section.html.j2"), key=lambda path: path.parent.parts)
)
