"""The stages, on an AnnData. Notebooks and the workflow's jobs both call these; nothing else joins them."""

from svgmrf.support.lazy import lazy_names

_HOMES = {
    "regions": "svgmrf.tl._regions",
    "markers": "svgmrf.tl._markers",
    "spatial_genes": "svgmrf.tl._genes",
    "cell_types": "svgmrf.tl._cell_types",
    "programmes": "svgmrf.tl._programmes",
    "differential_programmes": "svgmrf.tl._differential_programmes",
    "coupled_pairs": "svgmrf.tl._pairs",
    "networks": "svgmrf.tl._networks",
    "explain_edges": "svgmrf.tl._explain",
    "compare": "svgmrf.tl._compare",
    "differential_edges": "svgmrf.tl._differential",
    "stability": "svgmrf.tl._stability",
    "deltacon_scale": "svgmrf.tl._stability",
    "patients": "svgmrf.tl._patients",
    "hubs": "svgmrf.tl._hubs",
    "tf_networks": "svgmrf.tl._tf_networks",
    "enrich": "svgmrf.tl._enrich",
}
__all__ = list(_HOMES)
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
