"""The steps of the analysis, for notebooks and jobs alike.

`make docs` writes this file from the declarations in `svgmrf.results`.
"""

from typing import TYPE_CHECKING

from svgmrf.support.lazy import lazy_names

if TYPE_CHECKING:
    from svgmrf.results.carried.step import carry as carry
    from svgmrf.results.cell_types.spillover.choice import choose_cells as choose_cells
    from svgmrf.results.cell_types.spillover.step import spillover as spillover
    from svgmrf.results.cell_types.step import cell_types as cell_types
    from svgmrf.results.comparison.differential_edges.step import differential_edges as differential_edges
    from svgmrf.results.comparison.states.step import states as states
    from svgmrf.results.comparison.step import compare as compare
    from svgmrf.results.distance.bands import distance_bands as distance_bands
    from svgmrf.results.distance.step import distance as distance
    from svgmrf.results.hubs.step import enrich as enrich
    from svgmrf.results.hubs.step import hubs as hubs
    from svgmrf.results.hubs.tf_networks import tf_networks as tf_networks
    from svgmrf.results.networks.links.step import links as links
    from svgmrf.results.networks.marks.step import explain_edges as explain_edges
    from svgmrf.results.networks.pairs.step import coupled_pairs as coupled_pairs
    from svgmrf.results.networks.refits.step import deltacon_scale as deltacon_scale
    from svgmrf.results.networks.refits.step import stability as stability
    from svgmrf.results.networks.signals.step import signals as signals
    from svgmrf.results.networks.step import networks as networks
    from svgmrf.results.patients.step import patients as patients
    from svgmrf.results.programmes.activity import differential_programmes as differential_programmes
    from svgmrf.results.programmes.labels.step import describe_programmes as describe_programmes
    from svgmrf.results.programmes.regulators.step import regulators as regulators
    from svgmrf.results.programmes.step import programmes as programmes
    from svgmrf.results.regions.markers import markers as markers
    from svgmrf.results.regions.names import region_names as region_names
    from svgmrf.results.regions.step import regions as regions
    from svgmrf.results.spatial_genes.step import spatial_genes as spatial_genes

_HOMES = {
    "carry": "svgmrf.results.carried.step",
    "choose_cells": "svgmrf.results.cell_types.spillover.choice",
    "spillover": "svgmrf.results.cell_types.spillover.step",
    "cell_types": "svgmrf.results.cell_types.step",
    "differential_edges": "svgmrf.results.comparison.differential_edges.step",
    "states": "svgmrf.results.comparison.states.step",
    "compare": "svgmrf.results.comparison.step",
    "distance_bands": "svgmrf.results.distance.bands",
    "distance": "svgmrf.results.distance.step",
    "hubs": "svgmrf.results.hubs.step",
    "enrich": "svgmrf.results.hubs.step",
    "tf_networks": "svgmrf.results.hubs.tf_networks",
    "links": "svgmrf.results.networks.links.step",
    "explain_edges": "svgmrf.results.networks.marks.step",
    "coupled_pairs": "svgmrf.results.networks.pairs.step",
    "stability": "svgmrf.results.networks.refits.step",
    "deltacon_scale": "svgmrf.results.networks.refits.step",
    "signals": "svgmrf.results.networks.signals.step",
    "networks": "svgmrf.results.networks.step",
    "patients": "svgmrf.results.patients.step",
    "differential_programmes": "svgmrf.results.programmes.activity",
    "describe_programmes": "svgmrf.results.programmes.labels.step",
    "regulators": "svgmrf.results.programmes.regulators.step",
    "programmes": "svgmrf.results.programmes.step",
    "markers": "svgmrf.results.regions.markers",
    "region_names": "svgmrf.results.regions.names",
    "regions": "svgmrf.results.regions.step",
    "spatial_genes": "svgmrf.results.spatial_genes.step",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
