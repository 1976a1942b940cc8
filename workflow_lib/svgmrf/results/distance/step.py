"""`sv.tl.distance`."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spots import steady_depth, weighted_totals
from svgmrf.covariation.strength import count_weights
from svgmrf.errors import InputError
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.distance import TABLES, effects
from svgmrf.results.distance.rings import Contrasts, Features, block_contrasts, rings_of
from svgmrf.results.distance.structures import Structure, column_in, find_structures, piece_summary
from svgmrf.results.patients.conditions import study_design
from svgmrf.results.patients.design import FEWEST_TESTED, Design
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.tissue.counts import gene_totals, section_rows
from svgmrf.tissue.neighbours import spot_pitch

# Counts in all the spots.
_EXPRESSED = 50
_CLUSTER = r"(cluster|c)?[ _-]?\d+"
_OF_CLUSTERS = re.compile(r"leiden|louvain|clust|_snn_res|niche|domain|cell.?type", re.IGNORECASE)


@tool
def distance(
    adata: AnnData,
    *,
    structure: str | Sequence[str] = setting("distance.structure"),
    column: str | None = setting("distance.column"),
    labels: str | Path | None = setting("distance.labels"),
    outlines: str | Path | None = setting("distance.outlines"),
    outline_unit: str = setting("distance.outline_unit"),
    inside: bool | None = setting("distance.inside"),
    alpha: float = setting("distance.alpha"),
    groupby: str = "region",
    patient_key: str | None = "patient",
    condition_key: str | None = "condition",
    covariates: Sequence[str] = setting("patients.covariates"),
    reference: str | None = setting("patients.reference"),
    samples: Mapping[str, Mapping[str, str]] | None = None,
    key: str | None = None,
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key_added: str = "distance",
    copy: bool = False,
) -> AnnData | None:
    """Find what changes with the distance to a structure, such as necrosis or a lymphoid aggregate.

    Run `sv.tl.programmes` first, or only genes are tested.

    Parameters
    ----------
    groupby
        The column of `obs` that holds the regions, of which `structure` names one if it has no other source.
    patient_key, condition_key
        The columns of `obs` that name each spot's patient and condition, if it has them.
    samples
        In their place, a sample sheet's columns, each by section.
    key
        The `key_added` of the programmes. By default, the last one used.

    Returns
    -------
    Adds `obsm[key_added]`, with each spot's distance to each structure, and the tables of
    `sv.get.distance_tests`, `sv.get.distance_profiles`, `sv.get.distance_conditions`,
    `sv.get.distance_spots`, `sv.get.distance_pieces` and `sv.get.distance_summary`.

    Examples
    --------
    >>> sv.tl.distance(adata, structure="necrosis", column="pathology")
    >>> sv.pl.distance_profiles(adata)
    """
    step = Step(adata, "distance", key_added, "distance")
    step.claim("obsm", key_added)
    cohort = step.cohort
    structures = structures_of(step, structure, column, labels, outlines, outline_unit, groupby)
    design = None
    if samples or (patient_key and (patient_key != "patient" or patient_key in adata.obs)):
        keys: dict[str, Any] = {"patient_key": patient_key, "condition_key": condition_key}
        design = study_design(step, **keys, covariates=covariates, reference=reference, samples=samples)
    patient_of = pd.Series("", list(section_rows(cohort)), dtype=object)
    if design and len(design.units):
        patient_of.update(design.unit_of.map(design.units["patient"]))
    # Later steps take the chosen cells only, though any cell can be part of the structure.
    is_chosen = np.ones(cohort.n_obs, bool)
    if choice := records.lookup(adata, "choose_cells", groupby):
        is_chosen = adata.obs[step.need("choose_cells", choice.key).key].notna().to_numpy()
    features, names = _features(step, np.flatnonzero(is_chosen), key)
    if inside is None:
        inside = bool(labels or outlines) or not _is_from_expression(adata, column, groupby)

    tables: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for name, (distances, pieces) in structures.items():
        known = np.isfinite(distances)
        pieces = pieces.assign(patient=pieces["section"].map(patient_of))
        found = {
            "spots": cohort.obs.loc[known, ["section", "barcode"]].assign(
                distance_um=distances[known].round(2)
            ),
            "pieces": pieces.sort_values(["section", "area_um2"], ascending=[True, False]).round(),
            "summary": piece_summary(pieces, patient_of).round(),
        }
        rows = np.flatnonzero(known & is_chosen)
        found |= _changes(step, name, rows, distances[rows], features, names, design, alpha, inside)
        for table, own in found.items():
            tables[f"distance_{table}"] += [own.assign(structure=name)] if len(own) else []
    for declared in TABLES:
        parts = tables[declared.name] or [pd.DataFrame(columns=list(declared.columns))]
        step.add_table(declared.name, pd.concat(parts))
    by_spot = pd.DataFrame({name: own.distances for name, own in structures.items()})
    step.add("obsm", "distance", by_spot, key_added)
    step.record.state |= {"groupby": groupby, "inside": inside}
    step.finish()
    return None


def structures_of(
    step: Step,
    structure: str | Sequence[str],
    column: str | None,
    labels: str | Path | None,
    outlines: str | Path | None,
    outline_unit: str,
    groupby: str,
) -> dict[str, Structure]:
    """From the one source that is given, or else among the regions `groupby`."""
    names = list(dict.fromkeys([structure] if isinstance(structure, str) else structure))
    if not names:
        raise InputError("`distance.structure`", "it names no structure.", "Give a label or a region.")
    if sum(map(bool, (column, labels, outlines))) > 1:
        cause = "more than one of `column`, `labels` and `outlines` is set."
        raise InputError("`distance`", cause, "Keep the one that holds the structure.")
    column = _column_of(step.adata, column, groupby)
    if not (labels or outlines):
        step.record.reads[f"obs:{column}"] = ""
    found, warnings = find_structures(
        step.cohort, names, column=column, labels=labels, outlines=outlines, outline_unit=outline_unit
    )
    step.record.warnings += warnings
    return found


def _column_of(adata: AnnData, column: str | None, groupby: str) -> str:
    if column:
        return column_in(adata.obs, column)
    # The regions as they were before cells were chosen, or bands were cut.
    for step, earlier in (("choose_cells", "regions"), ("regions", "domains")):
        if record := records.lookup(adata, step, groupby):
            groupby = record.state.get(earlier, groupby)
    return groupby


def _is_from_expression(adata: AnnData, column: str | None, groupby: str) -> bool:
    """Clusters raise their own markers inside them, which proves nothing. In doubt, labels are clusters."""
    name = _column_of(adata, column, groupby)
    if found := records.lookup(adata, "regions", name):
        return len(found.tables["region_choice"]) > 0
    values = pd.Series(adata.obs[name].dropna().unique()).astype(str)
    are_numbered = len(values) > 2 and values.str.fullmatch(_CLUSTER, case=False).any()
    return not column or bool(_OF_CLUSTERS.search(name)) or bool(are_numbered)


def _features(step: Step, rows: np.ndarray, key: str | None) -> tuple[Features, pd.DataFrame]:
    """The programmes and the expressed genes, with their kinds and names."""
    cohort, weights = step.cohort, {}
    if key or records.lookup(step.adata, "programmes"):
        programmes = stored_programmes(step, step.need("programmes", key))
        weights, depth = programmes.weights, programmes.depth
    else:
        depth = steady_depth(cohort, rows=rows)
    step.record.reads["var"] = ""
    genes, totals = pd.Index(cohort.var["gene"].to_numpy(str), dtype=object), gene_totals(cohort, rows)
    is_member = genes.isin([gene for own in weights.values() for gene in own.index])
    columns = np.flatnonzero((totals >= _EXPRESSED) | is_member)
    factors = np.zeros((len(columns), len(weights)), np.float32)
    for number, own in enumerate(weights.values()):
        places = genes[columns].get_indexer(own.index)
        factors[places, number] = count_weights(own.to_numpy(), totals[columns[places]] / len(rows))
    kinds = ["programme"] * len(weights) + ["gene"] * len(columns)
    names = pd.DataFrame({"kind": kinds, "name": [*weights, *genes[columns]]})
    return Features(columns, sparse.csc_matrix(factors), weighted_totals(cohort, depth.weights)), names


def _changes(
    step: Step,
    structure: str,
    rows: np.ndarray,
    distances: np.ndarray,
    features: Features,
    names: pd.DataFrame,
    design: Design | None,
    alpha: float,
    with_inside: bool,
) -> dict[str, pd.DataFrame]:
    """The tests, profiles and conditions of one structure, from the spots `rows` at their `distances`."""
    cohort, warnings = step.cohort, step.record.warnings
    pitch = np.median([spot_pitch(cohort.obsm["microns"][own]) for own in section_rows(cohort).values()])
    rings = rings_of(distances, float(pitch), with_inside=with_inside) if (distances > 0).any() else None
    if rings is None or not len(rings.near_um) or not len(features):
        warnings.append(f"Too little tissue lies outside {structure!r} to tell near from far.")
        return {}
    sections = cohort.obs["section"].to_numpy()[rows].astype(str)
    unit = np.zeros(len(rows), int)
    if design and len(design.units):
        unit = pd.Series(sections).map(design.unit_of).to_numpy(int)
    by_unit = {
        number: effects.joined(block_contrasts(cohort, rows, rings, features, unit == number))
        for number in np.unique(unit).tolist()
    }
    by_patient = defaultdict(list)
    for number, own in by_unit.items():
        by_patient[design.units["patient"][number] if design and len(design.units) else ""].append(own)
    units = [effects.joined(own) for own in by_patient.values()]
    if len(units) < FEWEST_TESTED:
        if len(units) > 1:
            warnings.append(
                f"Only two patients have {structure!r}, so its tests hold for these sections, and say "
                "nothing of other patients."
            )
        units = [effects.joined(units)]

    n_programmes = features.programmes.shape[1]
    tests = names.join(effects.near_tests(units, rings, n_programmes))
    tests["adjusted_p"] = tests.groupby("kind")["p"].transform(adjusted_p)
    values, errors = effects.profiles(units, rings, n_programmes)
    reach = effects.reaches(values, errors, rings, tests["effect"].to_numpy())
    tests["reach_um"] = np.where(tests["adjusted_p"] < alpha, reach, np.nan)
    feature, ring = np.nonzero(np.isfinite(values + errors).T)
    profiles = names.iloc[feature].assign(
        distance_um=rings.middles[ring].round(1),
        value=values[ring, feature].round(4),
        standard_error=errors[ring, feature].round(4),
    )
    found = {"tests": _clearest_first(tests.dropna(subset="p")), "profiles": profiles}
    if design and design.comparisons:
        lacking = Contrasts(*np.zeros_like(units[0]))
        every = [by_unit.get(number, lacking) for number in range(len(design.units))]
        parts = effects.condition_tests(every, rings, names, design)
        compared = pd.concat(parts, ignore_index=True).dropna(subset="effect")
        compared = compared.drop(columns=["standard_error", "degrees", "paired"])
        compared["adjusted_p"] = compared.groupby("kind")["p"].transform(adjusted_p)
        found["conditions"] = _clearest_first(compared)
    return found


def _clearest_first(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.sort_values(["kind", "p"], ascending=[False, True], kind="stable")
