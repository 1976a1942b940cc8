"""Hub genes: by the paper's five centralities, and by a score that allows for abundance."""

from svgmrf.stages.hubs.abundance import region_means, with_hub_scores
from svgmrf.stages.hubs.centrality import centralities
from svgmrf.stages.hubs.table import CENTRALITIES, find_hubs, hub_table, hubless_regions

__all__ = [
    "CENTRALITIES",
    "centralities",
    "find_hubs",
    "hub_table",
    "hubless_regions",
    "region_means",
    "with_hub_scores",
]
