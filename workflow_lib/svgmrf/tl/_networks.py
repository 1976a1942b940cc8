from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.tool import setting, tool
from svgmrf.config.schema import key_rules
from svgmrf.tl._ensure_embedding import ensure_embedding
from svgmrf.tl._explain import explain_edges
from svgmrf.tl._fit import fit_networks
from svgmrf.tl._network_data import network_data
from svgmrf.tl._penalties import choose_penalties
from svgmrf.tl._weights import region_weights


@tool
def networks(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    q: int = setting("network.q"),
    selection: str = setting("network.selection"),
    mu: float | None = setting("network.mu"),
    gamma: float | None = setting("network.gamma"),
    nu: float | None = setting("network.nu"),
    sign_screen: bool | None = setting("network.sign_screen"),
    weights: str = setting("network.weights"),
    scale_weights: bool = setting("network.scale_weights"),
    penalize_diagonal: bool = setting("network.penalize_diagonal"),
    solver: str = setting("network.solver"),
    transform: str = setting("transform.method"),
    regress_depth: bool = setting("transform.regress_depth"),
    direct_edges: bool = setting("direct_edges.enabled"),
    min_spots: int = setting("regions.min_spots"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "networks",
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Fit one gene network for each region by Elem-q, choosing the penalties that are not given.

    Run `sv.tl.programmes` first, and each edge is also explained.

    Returns
    -------
    Adds each region's precision matrix as `varp["<key_added>_<region>"]`, and the tables of `sv.get.edges`,
    `sv.get.network_summary`, `sv.get.weights` and `sv.get.selection`.

    Examples
    --------
    >>> sv.tl.networks(adata, groupby="leiden", layer="counts")
    >>> sv.get.edges(adata).query("direct")
    """
    source = {
        "groupby": groupby,
        "mask_var": mask_var,
        "min_spots": min_spots,
        "transform": {"method": transform, "regress_depth": regress_depth},
    }
    search = {
        "criterion": selection,
        "random_state": random_state,
        "q": q,
        "mu": mu,
        "gamma": gamma,
        "nu": nu,
        "sign_screen": sign_screen,
        "penalize_diagonal": penalize_diagonal,
    }
    data = network_data(adata, source)
    earlier = {key: rule["default"] for key, rule in key_rules().items()} | records.remembered(
        adata, "settings"
    )
    if weights == "medoid" and not records.current(adata, "embedding"):
        ensure_embedding(adata, earlier, random_state)
    region_weights(
        adata,
        source,
        method=weights,
        scale=scale_weights,
        spatial_weight=earlier["regions.spatial_weight"],
        exact_spots=earlier["regions.exact_spots"],
        seed=random_state,
        key=key_added,
    )
    choose_penalties(adata, data, search, key=key_added, n_jobs=n_jobs)
    fit_networks(adata, data, source, solver=solver, key=key_added, n_jobs=n_jobs)
    explain_edges(adata, direct_edges=direct_edges, key=key_added)
    return None
