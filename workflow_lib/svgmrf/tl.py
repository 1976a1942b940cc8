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
    from svgmrf.results.cell_types.step import cell_types_by_region as cell_types_by_region
    from svgmrf.results.comparison.differential_edges.step import differential_edges as differential_edges
    from svgmrf.results.comparison.step import compare as compare
    from svgmrf.results.hubs.step import enrich as enrich
    from svgmrf.results.hubs.step import hubs as hubs
    from svgmrf.results.hubs.tf_networks import tf_networks as tf_networks
    from svgmrf.results.networks.fit import fit_networks as fit_networks
    from svgmrf.results.networks.links.step import links as links
    from svgmrf.results.networks.marks.step import explain_edges as explain_edges
    from svgmrf.results.networks.pairs.step import coupled_pairs as coupled_pairs
    from svgmrf.results.networks.penalties import choose_penalties as choose_penalties
    from svgmrf.results.networks.refits.step import deltacon_scale as deltacon_scale
    from svgmrf.results.networks.refits.step import half_refits as half_refits
    from svgmrf.results.networks.refits.step import shuffled_refits as shuffled_refits
    from svgmrf.results.networks.refits.step import stability as stability
    from svgmrf.results.networks.signals.step import signals as signals
    from svgmrf.results.networks.step import networks as networks
    from svgmrf.results.networks.transform import network_data as network_data
    from svgmrf.results.networks.weights import region_weights as region_weights
    from svgmrf.results.patients.step import patients as patients
    from svgmrf.results.patients.summaries import section_summaries as section_summaries
    from svgmrf.results.programmes.activity import differential_programmes as differential_programmes
    from svgmrf.results.programmes.count_scores import count_scores as count_scores
    from svgmrf.results.programmes.labels.step import describe_programmes as describe_programmes
    from svgmrf.results.programmes.regulators.step import regulators as regulators
    from svgmrf.results.programmes.search import search_programmes as search_programmes
    from svgmrf.results.programmes.step import programmes as programmes
    from svgmrf.results.regions.components import components as components
    from svgmrf.results.regions.embedding import embedding as embedding
    from svgmrf.results.regions.markers import markers as markers
    from svgmrf.results.regions.names.step import region_names as region_names
    from svgmrf.results.regions.step import regions as regions
    from svgmrf.results.spatial_genes.step import section_genes as section_genes
    from svgmrf.results.spatial_genes.step import spatial_genes as spatial_genes

_HOMES = {
    "carry": "svgmrf.results.carried.step",
    "choose_cells": "svgmrf.results.cell_types.spillover.choice",
    "spillover": "svgmrf.results.cell_types.spillover.step",
    "cell_types": "svgmrf.results.cell_types.step",
    "cell_types_by_region": "svgmrf.results.cell_types.step",
    "differential_edges": "svgmrf.results.comparison.differential_edges.step",
    "compare": "svgmrf.results.comparison.step",
    "hubs": "svgmrf.results.hubs.step",
    "enrich": "svgmrf.results.hubs.step",
    "tf_networks": "svgmrf.results.hubs.tf_networks",
    "fit_networks": "svgmrf.results.networks.fit",
    "links": "svgmrf.results.networks.links.step",
    "explain_edges": "svgmrf.results.networks.marks.step",
    "coupled_pairs": "svgmrf.results.networks.pairs.step",
    "choose_penalties": "svgmrf.results.networks.penalties",
    "stability": "svgmrf.results.networks.refits.step",
    "deltacon_scale": "svgmrf.results.networks.refits.step",
    "half_refits": "svgmrf.results.networks.refits.step",
    "shuffled_refits": "svgmrf.results.networks.refits.step",
    "signals": "svgmrf.results.networks.signals.step",
    "networks": "svgmrf.results.networks.step",
    "network_data": "svgmrf.results.networks.transform",
    "region_weights": "svgmrf.results.networks.weights",
    "patients": "svgmrf.results.patients.step",
    "section_summaries": "svgmrf.results.patients.summaries",
    "differential_programmes": "svgmrf.results.programmes.activity",
    "count_scores": "svgmrf.results.programmes.count_scores",
    "describe_programmes": "svgmrf.results.programmes.labels.step",
    "regulators": "svgmrf.results.programmes.regulators.step",
    "search_programmes": "svgmrf.results.programmes.search",
    "programmes": "svgmrf.results.programmes.step",
    "components": "svgmrf.results.regions.components",
    "embedding": "svgmrf.results.regions.embedding",
    "markers": "svgmrf.results.regions.markers",
    "region_names": "svgmrf.results.regions.names.step",
    "regions": "svgmrf.results.regions.step",
    "spatial_genes": "svgmrf.results.spatial_genes.step",
    "section_genes": "svgmrf.results.spatial_genes.step",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
