"""`sv.tl.differential_edges`."""

from functools import partial
from itertools import combinations

import pandas as pd
from anndata import AnnData
from scipy import stats

from svgmrf.annotated import records
from svgmrf.annotated.networks import stored_networks
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.results.comparison.differential_edges.comparison import compare_regions
from svgmrf.results.networks.joint_fit import Layer, has_programmes, stored_layers
from svgmrf.results.networks.transform import sampled, transform
from svgmrf.results.regions.coincidence import coincidence_warnings
from svgmrf.support.cores import usable_cores
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.edges import PAIR
from svgmrf.tissue.counts import gene_counts
from svgmrf.tissue.spots import display_order

# With 8,000 spots a side, two partial correlations that differ by 0.08 are five standard errors apart.
_LEAST_SPOTS = 8_000
# A panel of few genes has few counts a cell and weak correlations, so it gets more cells for the same work.
_MOST_VALUES = 8_000_000


@tool
def differential_edges(
    adata: AnnData,
    *,
    alpha: float = setting("differential.alpha"),
    key: str | None = None,
    random_state: int = setting("seed"),
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Test each edge between two genes for a difference between each pair of regions, whatever their depths.

    Returns
    -------
    Adds the table of `sv.get.differential_edges`.

    Examples
    --------
    >>> sv.tl.differential_edges(adata)
    >>> sv.get.differential_edges(adata).query("adjusted_p < 0.05 and not depth_confounded")
    """
    step, record = Step.after(adata, "differential_edges", "networks", key)
    if has_programmes(record):
        step.add_table("differential_edges", compare_estimates(stored_layers(step, record)["pair"]))
        step.finish()
        return None
    networks, columns = stored_networks(step, record)
    spots = step.spots(record.state["groupby"], record.state["min_spots"])
    spots = sampled(spots, max(_LEAST_SPOTS, _MOST_VALUES // len(columns)), random_state)
    table, warnings = compare_regions(
        networks.precisions,
        networks.labels,
        gene_counts(step.cohort, columns, spots.rows),
        spots.totals,
        spots.regions,
        spots.sections,
        spots.positions,
        networks.genes,
        partial(transform, **record.state["transform"]),
        seed=random_state,
        threads=n_jobs or usable_cores(),
        frames=spots.frames,
    )
    step.add_table("differential_edges", table)
    warnings += no_difference_warnings(table, alpha=alpha)
    step.finish(warnings + _coincidence(step, record.state["groupby"]), compared_spots=len(spots.rows))
    return None


def _coincidence(step: Step, groupby: str) -> list[str]:
    found = records.lookup(step.adata, "regions")
    if found and found.key == groupby and len(found.table("region_choice")):
        return []
    return coincidence_warnings(step.cohort.obs[groupby], step.cohort.obs)


def compare_estimates(layer: Layer) -> pd.DataFrame:
    """Between each two regions' own measurements of the edges of either, which depth does not shrink."""
    estimates, present, parts = layer.estimates, layer.fusion.fit(layer.estimates) != 0, []
    for first, second in combinations(display_order(estimates.regions), 2):
        both = [estimates.regions.index(first), estimates.regions.index(second)]
        one, other = estimates.value[:, both].clip(-1, 1).T
        found = pd.DataFrame(estimates.ends, columns=PAIR).assign(
            region_a=first, region_b=second, partial_a=one, partial_b=other, difference=one - other
        )
        parts.append(found.assign(p=estimates.p_different(*both))[present[:, both].any(axis=1)].dropna())
    if not parts:
        return pd.DataFrame(columns=list(TABLES["differential_edges"].columns))
    table = pd.concat(parts).sort_values("p", kind="stable")
    # The same spots chose the edges, so the bound for any dependence is taken.
    adjusted = stats.false_discovery_control(table["p"].to_numpy(float), method="by")
    return table.assign(adjusted_p=adjusted, depth_confounded=False)


def no_difference_warnings(differences: pd.DataFrame, *, alpha: float) -> list[str]:
    if differences.empty or (differences["adjusted_p"] < alpha).any():
        return []
    return [
        f"No edge differs between any two regions at adjusted p < {alpha:g}. The data is consistent with one "
        "network for all, so unique edges, and the hubs and GO terms drawn from them, may be noise."
    ]
