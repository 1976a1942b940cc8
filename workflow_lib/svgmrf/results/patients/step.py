"""`sv.tl.patients`."""

from collections.abc import Mapping, Sequence

import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.errors import InputError
from svgmrf.results.patients.conditions import study_design
from svgmrf.results.patients.genes import compare_genes
from svgmrf.results.patients.summaries import section_summaries
from svgmrf.results.patients.tables import patient_tables, with_links
from svgmrf.results.programmes.stored import stored_programmes


@tool
def patients(
    adata: AnnData,
    *,
    patient_key: str = "patient",
    condition_key: str | None = "condition",
    covariates: Sequence[str] = setting("patients.covariates"),
    reference: str | None = setting("patients.reference"),
    alpha: float = setting("patients.alpha"),
    samples: Mapping[str, Mapping[str, str]] | None = None,
    groupby: str | None = None,
    mask_var: str = "selected",
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key: str | None = None,
    key_added: str = "patients",
    random_state: int = setting("seed"),
    copy: bool = False,
) -> AnnData | None:
    """Compare conditions with the patient as the unit, and count the patients who share each finding.

    It tests every expressed gene, the programmes and coupled pairs of `sv.tl.programmes`, the links of
    `sv.tl.links`, and each region's share of the tissue.

    Parameters
    ----------
    patient_key
        The column of `obs` that names each spot's patient. A patient in several conditions is paired.
    condition_key
        The column of `obs` with the conditions. With None, or no column `condition`, nothing is tested.
    covariates
        Columns of `obs` to allow for, such as `batch` or `sex`. The config's `patients.covariates`.
    samples
        The columns of a sample sheet, each by section, in place of those of `obs`, to which they are added.
    groupby
        The column of `obs` that holds the regions. With programmes, it is always theirs.
    mask_var
        The genes among which the coupled pairs were sought, where there are no programmes to say it.
    random_state
        No seed changes this result.

    Returns
    -------
    Adds the tables of `sv.get.gene_tests`, `sv.get.programme_tests`, `sv.get.pair_tests`, `sv.get.link_tests`
    and `sv.get.region_tests`; each patient's values, as in `sv.get.programme_values`; and
    `sv.get.shared_programmes` and `sv.get.shared_pairs`.

    Examples
    --------
    >>> sv.tl.programmes(adata)
    >>> sv.tl.patients(adata, patient_key="donor", condition_key="arm", reference="control")
    >>> sv.get.gene_tests(adata).query("adjusted_p < 0.05")
    """
    step = Step(adata, "patients", key_added)
    design = study_design(
        step,
        patient_key=patient_key,
        condition_key=condition_key,
        covariates=covariates,
        reference=reference,
        samples=samples,
    )
    _add_to_obs(step, samples or {})

    programmes = records.require(adata, "programmes", key) if key else records.lookup(adata, "programmes")
    if programmes and groupby not in (None, programmes.state["groupby"]):
        raise InputError(
            "sv.tl.patients(groupby=)",
            f"the programmes were found within the regions of obs[{programmes.state['groupby']!r}].",
            f"Leave it out, or run `sv.tl.programmes(adata, groupby={groupby!r})` first.",
        )
    if not (programmes or records.lookup(adata, "coupled_pairs")):
        step.record.warnings.append(
            "Only genes and the regions' shares were measured. Run `sv.tl.programmes` first for more."
        )
    key = section_summaries(adata, groupby=groupby, mask_var=mask_var, key=key)
    summaries = step.need("section_summaries", key)
    by_section = summaries.table("summaries")
    if links := step.may_use("links", key):
        by_section = with_links(by_section, links.table("section_links"))
    tables, warnings = patient_tables(by_section, design, alpha=alpha)
    stored = stored_programmes(step, programmes) if programmes else None
    tables |= compare_genes(step.cohort, step.spots(summaries.state["of"][0]), stored, design)
    for name, table in tables.items():
        step.add_table(name, table)
    step.finish(
        [*warnings, *summaries.facts.get("unmeasured", [])], patients=design.units["patient"].nunique()
    )
    return None


def _add_to_obs(step: Step, samples: Mapping[str, Mapping[str, str]]) -> None:
    """The sheet's columns. Once they are in `obs` they are the user's, and no later call takes them away."""
    obs, earlier = step.adata.obs, records.lookup(step.adata, "patients", step.record.key)
    kept = [place for _, place, _ in earlier.slots.values() if place in obs] if earlier else []
    columns = {place: obs[place].array for place in kept}
    for name, cells in samples.items():
        # HDF5 takes a slash in a column's name for a folder.
        if (place := name.replace("/", "_")) not in obs:
            columns[place] = pd.Categorical(step.cohort.obs["section"].astype(str).map(cells))
    for place, values in columns.items():
        step.add("obs", place, values)
