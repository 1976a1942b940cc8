"""`sv.tl.networks`: its parts, one after the other."""

from typing import Any

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import one_call
from svgmrf.annotated.tool import setting, tool
from svgmrf.config.schema import typed_value
from svgmrf.config.settings import network_model
from svgmrf.results.gene_lists import GeneList
from svgmrf.results.networks.fit import fit_networks
from svgmrf.results.networks.gene_edges import backward
from svgmrf.results.networks.joint_fit import fit_jointly
from svgmrf.results.networks.links.step import links as find_links
from svgmrf.results.networks.marks.step import explain_edges
from svgmrf.results.networks.members import members
from svgmrf.results.networks.penalties import choose_penalties
from svgmrf.results.networks.transform import network_data
from svgmrf.results.networks.weights import region_weights
from svgmrf.results.programmes.count_scores import same_source
from svgmrf.results.programmes.regulators.step import regulators as find_regulators
from svgmrf.results.programmes.step import programmes
from svgmrf.results.regions.step import ensure_embedding


@tool
def networks(
    adata: AnnData,
    *,
    groupby: str = "region",
    mask_var: str = "selected",
    model: str | None = None,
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
    links: bool = setting("links.enabled"),
    regulators: bool = setting("regulators.enabled"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "networks",
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Fit one network for each region by Elem-q.

    Its nodes are genes and programmes. The programmes of these regions and genes, their regulators and their
    links are found first, if that has not been done.

    Parameters
    ----------
    model
        `programmes`, or `genes` for the paper's network of genes alone. By default it is `programmes`, unless
        you set `selection`, `mu`, `nu`, `sign_screen` or `penalize_diagonal`, which only `genes` has.
    links, regulators
        Whether the links between programmes, and their transcription factors, are part of the network.

    Returns
    -------
    Adds the tables of `sv.get.members`, `sv.get.network_links`, `sv.get.edges`, `sv.get.network_summary`,
    `sv.get.weights` and `sv.get.selection`, and the precision matrix of each region's edges between genes as
    `varp["<key_added>_<region>"]`.

    Examples
    --------
    >>> sv.tl.networks(adata, groupby="leiden", layer="counts")
    >>> sv.get.members(adata).query("specific")
    >>> sv.tl.networks(adata, model="genes", key_added="paper")
    """
    search: dict[str, Any] = {
        "selection": selection,
        "mu": mu,
        "nu": nu,
        "sign_screen": sign_screen,
        "penalize_diagonal": penalize_diagonal,
    }
    given = None if model is None else typed_value("network.model", model, "sv.tl.networks(model=)")
    model = network_model(
        {f"network.{name}": value for name, value in search.items()}, given, "sv.tl.networks"
    )
    source: dict[str, Any] = {"groupby": groupby, "min_spots": min_spots}
    earlier = records.settings(adata, *records.records(adata))
    # Other regions may have been sought since, in another embedding.
    own = found.state if (found := records.lookup(adata, "regions", groupby)) else {}
    earlier |= own.get("settings", {})
    fusion: dict[str, Any] = {
        "weights": weights,
        "scale_weights": scale_weights,
        "spatial_weight": earlier["regions.spatial_weight"],
    }
    factor_list: dict[str, Any] = {"tf_list": tf_list, "factors": factors, "species": species}

    with one_call(adata, {"network.model": model}):
        key = None
        if model == "programmes":
            key = _programmes_of(adata, source | {"mask_var": mask_var}, species)
            if regulators and not records.current(adata, "regulators", key):
                find_regulators(adata, **factor_list, key=key)
            if links and not records.current(adata, "links", key):
                find_links(adata, **fusion, q=q, gamma=gamma, key=key)
        elif weights == "medoid" and (own or not records.current(adata, "embedding")):
            ensure_embedding(adata, earlier, own.get("seed", random_state))
        chosen: dict[str, Any] = {"transform": transform, "regress_depth": regress_depth}
        data = network_data(adata, **source, **chosen, mask_var=mask_var, sample=key is not None)
        named: dict[str, Any] = {"programmes_key": key, "key_added": key_added}
        region_weights(
            adata,
            **source,
            **fusion,
            **named,
            exact_spots=earlier["regions.exact_spots"],
            random_state=random_state,
        )
        if key:
            backward(adata, data, **named)
            members(adata, **named, regulators=regulators)
            fit_jointly(
                adata,
                **factor_list,
                q=q,
                gamma=gamma,
                solver=solver,
                links=links,
                direct_edges=direct_edges,
                key=key_added,
            )
            return None
        choose_penalties(
            adata, data, **search, q=q, gamma=gamma, key=key_added, random_state=random_state, n_jobs=n_jobs
        )
        fit_networks(adata, data, solver=solver, key=key_added, n_jobs=n_jobs)
        explain_edges(adata, direct_edges=direct_edges, key=key_added)
    return None


def _programmes_of(adata: AnnData, source: dict[str, Any], species: str) -> str:
    """The key of the programmes of these regions and genes. New ones never replace those of others."""
    last = records.lookup(adata, "programmes")
    made = [own for own in records.records(adata) if own.step == "programmes"]
    fitting = [own for own in made if not records.why_outdated(adata, own)]
    if found := [own.key for own in fitting if same_source(own.state, source)]:
        return last.key if last and last.key in found else found[0]
    key = "programmes"
    if key in {own.key for own in fitting}:
        key = "_".join([key, *map(str, source.values())])
    programmes(adata, **source, species=species, key_added=key)
    return key
