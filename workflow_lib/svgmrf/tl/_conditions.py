"""The half of `patients` that knows the design. It reads no counts."""

from collections.abc import Mapping, Sequence

import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.stages.patients.design import Design, check_design
from svgmrf.stages.patients.results import patient_tables


def compare_by_sheet(
    adata: AnnData, columns: Mapping[str, Mapping[str, str]], *, covariates: Sequence[str], alpha: float
) -> None:
    """For a workflow job, whose cohort lacks the conditions so that changing them repeats nothing else.

    `columns` are those of the sample sheet, by name and then by section. They are added to `obs`.
    """
    step = Step(adata, "patients")
    for name, cells in columns.items():
        if name not in adata.obs:
            values = pd.Categorical(adata.obs["section"].astype(str).map(cells))
            # HDF5 takes a slash in a column's name for a folder.
            step.add("obs", name.replace("/", "_"), values)
    design = check_design(pd.DataFrame(columns).reset_index(names="section"), covariates, "the sample sheet")
    add_patient_tables(step, design, None, alpha)


def add_patient_tables(step: Step, design: Design, key: str | None, alpha: float) -> None:
    summaries = step.need("section_summaries", key).table("summaries")
    tables, warnings = patient_tables(summaries, design, alpha=alpha)
    for name, table in tables.items():
        step.add_table(name, table)
    step.finish(warnings, patients=design.units["patient"].nunique())
