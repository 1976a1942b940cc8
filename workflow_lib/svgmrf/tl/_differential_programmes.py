from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.stages.patients.coincidence import coincidence_warnings
from svgmrf.stages.programmes.activity import ByRegion, levels_and_strengths
from svgmrf.stages.programmes.differences import compare_strengths
from svgmrf.tl._scores import chosen_counts, member_columns


@tool
def differential_programmes(
    adata: AnnData, *, alpha: float = setting("programmes.alpha"), key: str | None = None, copy: bool = False
) -> AnnData | None:
    """Test each programme's strength between each pair of regions. `sv.tl.programmes` does this by default.

    Returns
    -------
    Adds the table of `sv.get.differential_programmes`.

    Examples
    --------
    >>> sv.tl.differential_programmes(adata)
    >>> sv.get.differential_programmes(adata).query("adjusted_p < 0.05")
    """
    step, record = Step.after(adata, "differential_programmes", "programmes", key)
    spots, genes = chosen_counts(step, record.state)
    _, strengths = levels_and_strengths(spots, member_columns(record.table("programme_genes"), genes))
    add_differences(step, record, strengths, alpha)
    return None


def add_differences(step: Step, programmes: Record, strengths: ByRegion, alpha: float) -> None:
    table, groupby = compare_strengths(strengths), programmes.state["groupby"]
    step.add_table("differential_programmes", table)
    ours = records.lookup(step.adata, "regions", groupby)
    own_labels = ours is None or not len(ours.tables.get("region_choice", ()))
    warnings = (
        coincidence_warnings(step.adata.obs[groupby], step.cohort.obs) if own_labels and len(table) else []
    )
    step.finish(warnings, differing_strengths=int((table["adjusted_p"] < alpha).sum()))
