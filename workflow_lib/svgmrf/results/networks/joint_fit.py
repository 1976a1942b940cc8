"""The one fit of the model `programmes`: Elem-q on each region's members, links and pairs of genes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse, special

from svgmrf.annotated import records
from svgmrf.annotated.networks import add_precisions
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.estimator.fitting.elimination import log_determinant
from svgmrf.results.gene_lists import GeneList, species_of, transcription_factors
from svgmrf.results.networks.estimates import Estimates
from svgmrf.results.networks.fit import network_summary
from svgmrf.results.networks.fusion import Fusion, choose_fusion
from svgmrf.results.networks.links.fitted import link_estimates
from svgmrf.results.networks.marks.step import coupled_marks
from svgmrf.results.networks.members import SPECIFIC_ALPHA
from svgmrf.results.programmes.count_scores import same_source
from svgmrf.tables.edges import PAIR, edge_table
from svgmrf.tables.region_pairs import pair_matrix
from svgmrf.tissue.spots import display_order

_LINK = ["programme_a", "programme_b"]


class Layer(NamedTuple):
    """The edges of one kind."""

    estimates: Estimates
    fusion: Fusion


def has_programmes(networks: Record) -> bool:
    """Whether the networks are of the model `programmes`."""
    return "gammas" in networks.state


def stored_layers(step: Step, networks: Record) -> dict[str, Layer]:
    """By kind of edge, for a `step` that follows the `networks`."""
    state, stored = (
        networks.state,
        {own: step.need(own, networks.key) for own in ("members", "backward", "weights")},
    )
    regions = sorted(networks.slots)
    weights = pair_matrix(stored["weights"].table("weights"), regions, "weight")
    tables = {
        "member": stored["members"].table("estimates"),
        "link": networks.table("link_estimates"),
        "pair": stored["backward"].table("estimates"),
    }
    return {
        kind: Layer(
            Estimates.from_table(table, regions), Fusion(kind, weights, state["q"], state["gammas"][kind])
        )
        for kind, table in tables.items()
    }


@stage
def fit_jointly(
    adata: AnnData,
    *,
    q: int = setting("network.q"),
    gamma: float | None = setting("network.gamma"),
    solver: str = setting("network.solver"),
    links: bool = setting("links.enabled"),
    direct_edges: bool = setting("direct_edges.enabled"),
    tf_list: GeneList = setting("hubs.tf_list"),
    factors: str = setting("hubs.factors"),
    species: str = setting("species"),
    key: str | None = None,
) -> None:
    """Choose the fusion and fit the networks, after `members` and `backward`."""
    selection, pairs = Step.after(adata, "selection", "backward", key)
    ties, source, programmes = (
        selection.need("members", pairs.key),
        pairs.state,
        pairs.upstream["programmes"][0],
    )
    step = Step.after(adata, "networks", "backward", key)[0]
    spots = step.spots(source["groupby"], source["min_spots"])
    regions, sizes = (own.tolist() for own in np.unique(spots.regions, return_counts=True))
    weights = pair_matrix(selection.need("weights", pairs.key).table("weights"), regions, "weight")
    # Their numbers are copied, so that the networks stay valid if the links are tested again.
    linked = Estimates.of(np.zeros((0, 2)), regions)
    if links:
        tested = records.require(adata, "links", programmes)
        linked = link_estimates(
            {name: tested.table(name) for name in tested.tables}, regions, tested.state["alpha"]
        )
    measured = {
        "member": Estimates.from_table(ties.table("estimates"), regions),
        "link": linked,
        "pair": Estimates.from_table(pairs.table("estimates"), regions),
    }

    found, tried, gammas = {}, [], {}
    for kind, estimates in measured.items():
        fusion, table = choose_fusion(kind, estimates, weights, q=q, gamma=gamma)
        tried.append(table.drop(columns=["fit", "standard_error"]).assign(kind=kind))
        stronger = ties.table("tests") if kind == "member" else _tests(estimates, np.array(sizes))
        found[kind] = _edges(estimates, fusion._replace(solver=solver).fit(estimates), stronger)
        gammas[kind] = fusion.gamma
    table = pd.concat(tried).assign(c_mu=np.nan, c_gamma=np.nan, c_nu=np.nan, sign_screen=True)
    selection.add_table("selection", table.assign(score=-table["explained"]))
    selection.finish()

    step.need("selection", pairs.key)
    step.record.state = source | {"q": q, "gammas": gammas}
    step.add_table("link_estimates", linked.table())
    step.add_table(
        "tests",
        pd.concat(
            [
                own[["region", "a", "b", "adjusted_p", "specific"]].assign(kind=kind)
                for kind, own in found.items()
            ]
        ),
    )
    of_members, of_links = (found[kind].drop(columns=["adjusted_p", "shown"]) for kind in ("member", "link"))
    species, listed = species_of(step, species), "sequence_specific" if factors == "auto" else factors
    known = tf_list is not None or species in ("human", "mouse")
    is_tf = of_members["a"].isin(transcription_factors(step, tf_list, species, listed) if known else ())
    step.add_table("members", of_members.rename(columns={"a": "gene", "b": "programme"}).assign(is_tf=is_tf))
    step.add_table("network_links", of_links.rename(columns=dict(zip("ab", _LINK, strict=True))))

    genes = pd.Index(source["genes"])
    precisions = [_precision(found["pair"][found["pair"]["region"] == region], genes) for region in regions]
    columns = pd.Index(step.cohort.var["gene"].astype(str)).get_indexer(genes)
    add_precisions(step, dict(zip(regions, precisions, strict=True)), columns)
    of_pairs = found["pair"].rename(columns=dict(zip("ab", PAIR, strict=True)))
    edges = edge_table(regions, source["genes"], precisions)
    edges = edges.merge(of_pairs[["region", *PAIR, "standard_error", "specific", "shown"]], how="left")
    coupled = records.current(adata, "coupled_pairs", programmes)
    is_tested = coupled and same_source(coupled.state, source)
    shown = edges.pop("shown")
    marks = {
        "coupled": coupled_marks(edges, coupled.table("coupled_pairs")) if coupled and is_tested else None,
        "direct": shown if direct_edges else None,
    }
    step.add_table("edges", edges.assign(programme="", **marks))

    definite = [bool(np.isfinite(log_determinant(own))) for own in precisions]
    fit = pd.DataFrame({"nu": np.nan, "floored_eigenvalues": 0, "positive_definite": definite}, regions)
    summary = network_summary(fit, edges, step.cohort.obs.iloc[spots.rows].assign(region=spots.regions))
    for column, own in (("members", of_members), ("links", of_links)):
        summary[column] = own["region"].value_counts().reindex(summary["region"], fill_value=0).to_numpy()
    step.add_table("network_summary", summary)
    step.finish(_warnings(summary), network_model="programmes")


def _tests(estimates: Estimates, sizes: np.ndarray) -> pd.DataFrame:
    """As `members` makes them for the ties."""
    p, much = adjusted_p(estimates.p_stronger(sizes).ravel()), estimates.is_much_stronger(sizes).ravel()
    return pd.DataFrame({"adjusted_p": p, "specific": much & (p < SPECIFIC_ALPHA)})


def _edges(estimates: Estimates, weights: np.ndarray, stronger: pd.DataFrame) -> pd.DataFrame:
    """A row for each edge of each region, strongest first."""
    edge, region = np.nonzero(weights)
    shown = pd.Index(display_order(estimates.regions)).get_indexer(estimates.regions)
    order = np.lexsort((-np.abs(weights[edge, region]).round(9), shown[region]))
    at = edge[order], region[order]
    p, specific = (stronger[own].to_numpy().reshape(weights.shape)[at] for own in ("adjusted_p", "specific"))
    return pd.DataFrame(
        {
            "region": np.array(estimates.regions, object)[at[1]],
            "a": estimates.ends[at[0], 0],
            "b": estimates.ends[at[0], 1],
            "weight": weights[at],
            "standard_error": np.sqrt(estimates.variance[at]),
            "adjusted_p": p,
            "specific": specific,
            "shown": (estimates.value * np.sign(weights) / np.sqrt(estimates.variance))[at]
            > special.ndtri(0.95),
        }
    )


def _precision(pairs: pd.DataFrame, genes: pd.Index) -> sparse.csr_array:
    ends = genes.get_indexer(pairs["a"]), genes.get_indexer(pairs["b"])
    half = sparse.csr_array((-pairs["weight"].to_numpy(float), ends), shape=(len(genes),) * 2)
    return sparse.csr_array(half + half.T + sparse.eye_array(len(genes)))


def _warnings(summary: pd.DataFrame) -> list[str]:
    empty = summary.loc[summary[["edges", "members", "links"]].sum(axis=1) == 0, "region"].tolist()
    if len(empty) == len(summary):
        return ["The data supports no edge in any region. There are no networks, hubs or GO terms to read."]
    return [f"The data supports no edge in region{'s' * (len(empty) > 1)} {', '.join(empty)}."] * bool(empty)
