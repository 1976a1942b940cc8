"""`sv.tl.carry`: scores another study's programmes here, and asks whether they hold."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.cohort import cohort_facts
from svgmrf.annotated.folder import load
from svgmrf.annotated.records import Record
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, tool
from svgmrf.covariation.spots import gather_spots, steady_depth
from svgmrf.errors import InputError
from svgmrf.results.carried.coherence import Tissue
from svgmrf.results.carried.judgement import Carried, by_programme, judge, locate_genes
from svgmrf.results.carried.patients import compare_carried, judge_patients, patients_design
from svgmrf.results.carried.programme_file import (
    SOURCES,
    folder_file,
    no_shared_gene,
    read_programmes,
    set_rows,
)
from svgmrf.results.carried.saving import own_programmes
from svgmrf.results.carried.scores import carried_scores, carried_weights, native_matches
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.tissue.counts import counts_by_gene, gene_totals, section_rows
from svgmrf.tissue.measured import is_measured, listed_genes

Source: TypeAlias = str | PathLike[str] | AnnData | Mapping[str, Iterable[str]]
_GENES_IN_A_NAME = 3
_NO_REGIONS = (
    "There are no regions, so each section was taken as one. Genes that only differ between the parts of a "
    "section then seem to hold together. Run `sv.tl.regions` before `sv.tl.carry`."
)


@tool
def carry(
    adata: AnnData,
    source: Source,
    *,
    groupby: str | None = None,
    patient_key: str | None = "patient",
    condition_key: str | None = "condition",
    covariates: Sequence[str] = setting("patients.covariates"),
    reference: str | None = setting("patients.reference"),
    samples: Mapping[str, Mapping[str, str]] | None = None,
    species: str = setting("species"),
    layer: str | None = None,
    library_key: str | None = None,
    unit_um: float | None = None,
    key: str | None = None,
    key_added: str = "carried",
    copy: bool = False,
) -> AnnData | None:
    """Score programmes from another study in each spot, and ask whether their members hold together here.

    Run `sv.tl.programmes` first, and each is also matched to a programme of this tissue. With patients in
    `obs`, each is judged in each patient, and compared between their conditions.

    Parameters
    ----------
    source
        A file from `sv.save_programmes`, a result folder, or an AnnData with programmes. Or gene sets, as a
        file or as a dict of lists, or cNMF's table of spectra.
    groupby
        The column of `obs` that holds the regions. By default, those of this tissue's own programmes.
    patient_key
        The column of `obs` that names each spot's patient, if there is one. With None, patients are ignored.
    condition_key
        The column of `obs` with the conditions, if there is one.
    samples
        The columns of a sample sheet, each by section, in place of those of `obs`.
    key
        The `key_added` of this tissue's own programmes. By default, the last one used.

    Returns
    -------
    Adds each spot's scores as `obsm[key_added]`, and the tables of `sv.get.carried`, `sv.get.carried_scores`,
    `sv.get.carried_by_patient` and `sv.get.carried_tests`.

    Examples
    --------
    >>> sv.tl.carry(adata, "first_tumour.tsv")
    >>> sv.get.carried(adata).query("status == 'kept'")
    """
    step = Step(adata, "carry", key_added)
    step.claim("obsm", key_added)
    programmes, origin = _read(source, step.record.warnings)
    native = step.need("programmes", key) if key else _own_programmes(step, groupby)
    regions = _regions(step, groupby, native)
    design = patients_design(step, patient_key, condition_key, covariates, reference, samples)

    cohort, rows = step.cohort, regions.index.to_numpy()
    totals, facts = _section_totals(cohort, rows), cohort_facts(adata)
    pooled = bool(facts["single_cells"] and (programmes["measured_in"].str.lower() == "spots").all())
    places = locate_genes(
        programmes, cohort.var, facts["species"] if species == "auto" else species, totals.sum(axis=0)
    )
    if (places < 0).all():
        raise no_shared_gene(origin, programmes, cohort.var)
    columns = np.unique(places[places >= 0])
    carried = by_programme(programmes, np.where(places < 0, -1, np.searchsorted(columns, places)))
    depth = (
        stored_programmes(step, native).depth if native else steady_depth(cohort, regions.to_numpy(), rows)
    )
    # The counts are read apart from the spots, which holds one copy fewer of them.
    spots = gather_spots(cohort, columns[:0], regions.to_numpy(), rows, depth=depth)
    spots = replace(spots, counts=counts_by_gene(cohort, columns, spots.rows), columns=columns)
    genes = cohort.var["gene"].to_numpy(str)[columns]

    tissue_of = partial(Tissue, members={own.name: own.columns for own in carried}, pooled=pooled)
    tissue = tissue_of(spots)
    summary = judge(carried, tissue)
    counted = {own.name: own.columns[tissue.counted(own.name)] for own in carried}
    del tissue
    usable = [own for own in carried if own.is_enough(len(counted[own.name]))]
    known = (is_measured(totals) | listed_genes(cohort)) & totals.any(axis=0)
    scores = carried_scores(spots, usable, known[:, columns])
    members = {name: genes[own].tolist() for name, own in counted.items()}
    summary = summary.join(_about(carried, members), on="programme")
    present = summary.loc[summary["status"].isin(["kept", "weaker"]), "programme"]
    summary = summary.join(native_matches(adata, native, spots, scores[present], members), on="programme")
    by_patient = judge_patients(cohort, design, spots, carried, tissue_of)
    abundance = totals.sum(axis=0)[columns]
    weights = {own.name: pd.Series(carried_weights(own, abundance), genes[own.columns]) for own in usable}
    tests = compare_carried(cohort, design, regions, depth, weights)
    measured = by_patient["status"].ne("unmeasured").groupby(by_patient["programme"]).sum()
    kept = by_patient["status"].eq("kept").groupby(by_patient["programme"]).sum()

    scores = scores.reindex(index=range(adata.n_obs), columns=summary["programme"].tolist())
    step.add("obsm", "carried_scores", scores.astype(np.float32), key_added)
    step.add_table(
        "carried",
        summary.assign(kept_in=summary["programme"].map(kept), patients=summary["programme"].map(measured)),
    )
    step.add_table("carried_by_patient", by_patient)
    step.add_table("carried_tests", tests)
    step.finish(carried_from=Path(origin).name, carried_pooled=pooled)
    return None


def _read(source: Source, warnings: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows of a programme file, and what to call their source."""
    if isinstance(source, AnnData):
        programmes, origin = own_programmes(source), "another AnnData"
    elif isinstance(source, Mapping) and not any(isinstance(genes, str) for genes in source.values()):
        programmes, origin = set_rows(source), "the given gene sets"
    elif isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        file, origin = folder_file(path) if path.is_dir() else path, str(path.absolute())
        if path.is_dir() and file.name == "genes.tsv":
            programmes = own_programmes(load(path, backed=True))
        else:
            programmes, own = read_programmes(file)
            warnings += own
    else:
        raise InputError(
            "sv.tl.carry(source=)", f"it is {source!r:.60}.", f"{SOURCES} Or give a dict of lists."
        )
    if programmes.empty:
        raise InputError(origin, "it has no programme.", "Carry another study's.")
    return programmes, origin


def _own_programmes(step: Step, groupby: str | None) -> Record | None:
    """Unless they were found among other regions. Outdated ones are refused, and do not pass for none."""
    found = records.lookup(step.adata, "programmes")
    return step.need("programmes") if found and groupby in (None, found.state["groupby"]) else None


def _regions(step: Step, groupby: str | None, native: Record | None) -> pd.Series:
    """By the rows of the spots that have one."""
    column = groupby or (native.state["groupby"] if native else records.default_column(step.adata, "groupby"))
    if not (groupby or native or column in step.adata.obs):
        step.record.warnings.append(_NO_REGIONS)
        return pd.Series("", range(step.adata.n_obs))
    step.record.state["groupby"] = column
    spots = step.spots(column)
    return pd.Series(spots.regions, spots.rows)


def _section_totals(cohort: AnnData, rows: np.ndarray) -> np.ndarray:
    """Sections × genes, for the sections that have any of `rows`."""
    sections = [own for every in section_rows(cohort).values() if len(own := np.intersect1d(every, rows))]
    return np.array([gene_totals(cohort, own) for own in sections])


def _about(programmes: list[Carried], members: Mapping[str, list[str]]) -> pd.DataFrame:
    rows = {
        own.name: {
            "label": own.rows["label"].iloc[0],
            "name": ", ".join(
                own.rows.sort_values("map_weight", ascending=False, kind="stable")["gene"][:_GENES_IN_A_NAME]
            ),
            "stability": own.rows["stability"].iloc[0],
            "genes": ";".join(members[own.name]),
        }
        for own in programmes
    }
    return pd.DataFrame.from_dict(rows, orient="index")
