"""`sv.tl.networks`: its parts, one after the other."""

from typing import Any

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.networks.fit import fit_networks
from svgmrf.results.networks.marks.step import explain_edges
from svgmrf.results.networks.penalties import choose_penalties
from svgmrf.results.networks.transform import network_data
from svgmrf.results.networks.weights import region_weights
from svgmrf.results.programmes.count_scores import (
    CountScores,
)
from svgmrf.results.regions.step import ensure_embedding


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
    scores: CountScores | None = None,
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
    source: dict[str, Any] = {"groupby": groupby, "min_spots": min_spots}
    data = network_data(adata, **source, mask_var=mask_var, transform=transform, regress_depth=regress_depth)
    earlier = records.settings(adata, *records.records(adata))
    # Other regions may have been sought since, in another embedding.
    own = found.state if (found := records.lookup(adata, "regions", groupby)) else {}
    earlier |= own.get("settings", {})
    if weights == "medoid" and (own or not records.current(adata, "embedding")):
        ensure_embedding(adata, earlier, own.get("seed", random_state))
    region_weights(
        adata,
        **source,
        weights=weights,
        scale_weights=scale_weights,
        spatial_weight=earlier["regions.spatial_weight"],
        exact_spots=earlier["regions.exact_spots"],
        key_added=key_added,
        random_state=random_state,
    )
    choose_penalties(
        adata,
        data,
        q=q,
        selection=selection,
        mu=mu,
        gamma=gamma,
        nu=nu,
        sign_screen=sign_screen,
        penalize_diagonal=penalize_diagonal,
        key=key_added,
        random_state=random_state,
        n_jobs=n_jobs,
    )
    fit_networks(adata, data, solver=solver, key=key_added, n_jobs=n_jobs)
    explain_edges(adata, direct_edges=direct_edges, scores=scores, key=key_added, random_state=random_state)
    return None
