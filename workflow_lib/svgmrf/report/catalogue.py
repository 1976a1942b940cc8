"""Which figures a run has, and how much of a large run they show."""

from svgmrf.report.findings import (
    ranked_terms,
    regions_with_shared_hubs_only,
    scored_settings,
    top_differences,
)
from svgmrf.report.results import Results

MAX_PANELS = 30  # regions, sections or cell types in one figure
BASE_EDGES = 80
NAMED_TF_EDGES = 25
DIFFERENCES = 20
HUBS_PER_REGION = 10
SHARED_HUBS = 20
TERMS_PER_REGION = 5


def figure_names(results: Results) -> list[str]:
    """The figures that have something to show. The page asks too, so it never takes a stale file."""
    edges = not results.edges.empty
    hubs = results.hubs["is_hub"].any()
    several = len(results.regions) > 1
    shown = {
        "regions": True,
        "phate": results.tissue.phate is not None,
        "choice_of_k": results.choice["calinski_harabasz"].notna().sum() > 1,
        "depth": True,
        "depth_by_region": True,
        "cell_types": results.proportions is not None and results.proportions.notna().any(axis=None),
        "cell_types_by_region": results.cell_types is not None and not results.cell_types.empty,
        "edge_counts": edges,
        "degrees": edges,
        "penalty_search": len(scored_settings(results)) > 1,
        "deltacon": edges and not results.deltacon.empty,
        "differential_edges": not top_differences(results, 1).empty,
        "strongest_edges": edges,
        "tf_networks": not results.tf_edges.empty,
        "base_network": several and not results.base_network.empty,
        "hubs": hubs,
        "whole_network_hubs": bool(regions_with_shared_hubs_only(results)),
        "hub_multiplicity": several and hubs,
        "go": not ranked_terms(results).empty,
    }
    return [name for name, show in shown.items() if show]
