"""Carried programmes in each patient, and between the patients' conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Step
from svgmrf.covariation.spots import Depth, SpotCounts
from svgmrf.results.carried.coherence import Tissue
from svgmrf.results.carried.judgement import JUDGEMENT, Carried, judge
from svgmrf.results.patients.conditions import study_design
from svgmrf.results.patients.design import Design
from svgmrf.results.patients.summaries import FEWEST_SPOTS, summarise_sections
from svgmrf.results.patients.tables import programme_tests
from svgmrf.tables.catalogue import TABLES
from svgmrf.tissue.spots import display_order


def patients_design(
    step: Step,
    patient_key: str | None,
    condition_key: str | None,
    covariates: Sequence[str],
    samples: Mapping[str, Mapping[str, str]] | None,
) -> Design | None:
    """None where no patients are named."""
    obs = step.adata.obs
    is_named = patient_key is not None and (
        patient_key != "patient" or obs.get(patient_key, pd.Series()).notna().any()
    )
    if samples is None and not is_named:
        return None
    return study_design(
        step,
        patient_key=str(patient_key),
        condition_key=condition_key,
        covariates=covariates,
        samples=samples,
    )


def patient_tables(
    cohort: AnnData,
    regions: pd.Series,
    design: Design | None,
    spots: SpotCounts,
    depth: Depth,
    programmes: list[Carried],
    members: Mapping[str, list[str]],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The status in each patient, and the tests of the programmes that have `members` (gene names)."""
    by_patient = pd.DataFrame(columns=["programme", "patient", *JUDGEMENT])
    tests = pd.DataFrame(columns=list(TABLES["carried_tests"].columns))
    if design is None or design.units.empty:
        return by_patient, tests
    patient_of = design.unit_of.map(design.units["patient"])
    patients = cohort.obs["section"].astype(str).map(patient_of).to_numpy()[spots.rows]
    columns, parts = {own.name: own.columns for own in programmes}, []
    for patient in display_order(patient_of):
        own = np.flatnonzero(patients == patient)
        tissue = Tissue(_some(spots, own), columns) if len(own) >= FEWEST_SPOTS else None
        parts.append(judge(programmes, tissue).assign(patient=patient))
    by_patient = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    if design.comparisons and members:
        by_row = regions.reindex(range(cohort.n_obs))
        summaries = summarise_sections(cohort, by_row, pd.DataFrame(), members, [], depth=depth)
        tests = programme_tests(summaries, design)[tests.columns]
    return by_patient, tests


def _some(spots: SpotCounts, own: np.ndarray) -> SpotCounts:
    """Whole sections of `spots`, with what `Tissue` needs."""
    assert spots.positions is not None and spots.section is not None
    return replace(
        spots,
        counts=spots.counts[own],
        depth=spots.depth[own],
        stratum=np.unique(spots.stratum[own], return_inverse=True)[1],
        positions=spots.positions[own],
        section=spots.section[own],
    )
