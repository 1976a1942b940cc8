from functools import partial

from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.precisions import stored_networks
from svgmrf.annotated.step import Spots, Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages.compare import no_difference_warnings
from svgmrf.stages.differential import compare_regions, compared_spots
from svgmrf.stages.patients.coincidence import coincidence_warnings
from svgmrf.stages.transform import transform
from svgmrf.support.cores import usable_cores
from svgmrf.tissue.counts import gene_counts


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
    """Test each edge for a difference between each pair of regions, at equal depth.

    A region is compared on at most 8,000 of its spots, or more where the networks have under 1,000 genes.

    Returns
    -------
    Adds the table of `sv.get.differential_edges`.

    Examples
    --------
    >>> sv.tl.differential_edges(adata)
    >>> sv.get.differential_edges(adata).query("adjusted_p < 0.05 and not depth_confounded")
    """
    step, record = Step.after(adata, "differential_edges", "networks", key)
    networks, columns = stored_networks(step, record)
    spots = step.spots(record.state["groupby"], record.state["min_spots"])
    kept = compared_spots(
        spots.regions, spots.positions, spots.totals, n_genes=len(columns), seed=random_state
    )
    spots = Spots(*(field[kept] for field in spots))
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
    step.finish(warnings + _coincidence(step, record.state["groupby"]), compared_spots=len(kept))
    return None


def _coincidence(step: Step, groupby: str) -> list[str]:
    found = records.lookup(step.adata, "regions")
    if found and found.key == groupby and len(found.table("region_choice")):
        return []
    return coincidence_warnings(step.cohort.obs[groupby], step.cohort.obs)
