from pathlib import Path

from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.tl._clusters import cluster
from svgmrf.tl._ensure_embedding import ensure_embedding


@tool
def regions(
    adata: AnnData,
    *,
    k: int | None = setting("regions.k"),
    k_min: int = setting("regions.k_min"),
    k_max: int = setting("regions.k_max"),
    method: str = setting("regions.method"),
    selection: str = setting("regions.selection"),
    labels: str | Path | None = setting("regions.labels"),
    min_spots: int = setting("regions.min_spots"),
    smoothing: int = setting("regions.smoothing"),
    spatial_weight: float = setting("regions.spatial_weight"),
    refine: bool = setting("regions.refine"),
    exact_spots: int = setting("regions.exact_spots"),
    integration: str = setting("integration.method"),
    components: str = setting("integration.components"),
    variable_genes: int = setting("integration.variable_genes"),
    pcs: int = setting("integration.pcs"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "region",
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Divide the tissue into regions.

    Returns
    -------
    Adds `obs[key_added]`, `obsm["X_pca"]`, `obsm["X_phate"]` and `obsm["aligned"]`, the positions in each
    block's common frame. Where one of these `obsm` is your own, ours gets the prefix `svgmrf_`.
    Also the tables of `sv.get.region_choice` and `sv.get.region_alternatives`.

    Examples
    --------
    >>> sv.tl.regions(adata, k=5)
    >>> sv.pl.regions(adata)
    """
    Step(adata, "regions", key_added).claim("obs", key_added)
    chosen = {
        "method": method,
        "selection": selection,
        "smoothing": smoothing,
        "k": k,
        "k_min": k_min,
        "k_max": k_max,
        "labels": labels,
        "min_spots": min_spots,
        "spatial_weight": spatial_weight,
        "refine": refine,
        "exact_spots": exact_spots,
    }
    settings = {f"regions.{name}": value for name, value in chosen.items()} | {
        "integration.method": integration,
        "integration.components": components,
        "integration.variable_genes": variable_genes,
        "integration.pcs": pcs,
    }
    methods = ensure_embedding(adata, settings, random_state)
    cluster(
        adata,
        chosen | {name: methods[name] for name in ("method", "selection")},
        seed=random_state,
        key=key_added,
    )
    return None
