"""The components and their embedding, as the settings of the regions ask for them."""

from typing import Any

from anndata import AnnData

from svgmrf.config.settings import region_methods
from svgmrf.tl._components import components
from svgmrf.tl._embedding import embedding


def ensure_embedding(adata: AnnData, settings: dict[str, Any], seed: int) -> dict[str, str]:
    """`settings` are by dotted key. Returns what their `auto` stands for."""
    integration, regions = (
        {key.partition(".")[2]: value for key, value in settings.items() if key.startswith(group)}
        for group in ("integration.", "regions.")
    )
    methods = region_methods({"integration": integration, "regions": regions})
    kept = {name: integration[name] for name in ("method", "variable_genes", "pcs")}
    components(adata, **kept, kind=methods["components"], seed=seed)
    kept = {name: regions[name] for name in ("smoothing", "exact_spots")}
    embedding(adata, **kept, method=methods["method"], seed=seed)
    return methods
