"""Carried programmes in each patient, and between the patients' conditions."""

from collections.abc import Callable, Mapping, Sequence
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
    reference: str | None,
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
        reference=reference,
        samples=samples,
    )


def judge_patients(
    cohort: AnnData,
    design: Design | None,
    spots: SpotCounts,
    programmes: list[Carried],
    tissue_of: Callable[[SpotCounts], Tissue],
) -> pd.DataFrame:
    """Each programme in each patient, on all of that patient's sections."""
    if design is None or design.units.empty:
        return pd.DataFrame(columns=["programme", "patient", *JUDGEMENT])
    patient_of, parts = design.unit_of.map(design.units["patient"]), []
    patients = cohort.obs["section"].astype(str).map(patient_of).to_numpy()[spots.rows]
    for patient in display_order(patient_of):
        own = np.flatnonzero(patients == patient)
        tissue = tissue_of(_some(spots, own)) if len(own) >= FEWEST_SPOTS else None
        parts.append(judge(programmes, tissue).assign(patient=patient))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def compare_carried(
    cohort: AnnData, design: Design | None, regions: pd.Series, depth: Depth, members: Mapping[str, pd.Series]
) -> pd.DataFrame:
    """As a cohort's own programmes are compared. `regions` goes by the cohort's rows."""
    columns = list(TABLES["carried_tests"].columns)
    if design is None or not design.comparisons or not members:
        return pd.DataFrame(columns=columns)
    by_row = regions.reindex(range(cohort.n_obs))
    summaries = summarise_sections(cohort, by_row, pd.DataFrame(), members, [], depth=depth)
    return programme_tests(summaries, design)[columns]


def _some(spots: SpotCounts, own: np.ndarray) -> SpotCounts:
    """Whole sections of `spots`, with what `Tissue` needs."""
    return replace(
        spots,
        counts=spots.counts[own],
        depth=spots.depth[own],
        stratum=np.unique(spots.stratum[own], return_inverse=True)[1],
        positions=spots.positions[own],
        section=spots.section[own],
        block=spots.block[own],
    )
