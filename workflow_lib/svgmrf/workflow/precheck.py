"""Looks at every input before any job, so that a bad one stops the run in seconds."""

import gc
import hashlib
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from svgmrf.errors import InputError
from svgmrf.support import extras
from svgmrf.workflow.layout import read_state, write_state
from svgmrf.workflow.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

# Counts are checked here only where that takes under a second. Else the first jobs read them, in parallel.
_SMALL_MATRICES_BYTES = 8_000_000


def require_sections(plan: Plan) -> None:
    """Finds each section's files, so that a mistyped path makes no output folder."""
    if not plan.section_files:
        raise InputError(
            "the config",
            "no section is given.",
            "Name the sections after `svgmrf run`, or set `samples` to a sample sheet.",
        )


def check_inputs(plan: Plan) -> None:
    require_sections(plan)
    regions = plan.settings["regions"]
    checked_settings = [
        plan.settings[group] for group in ("input", "qc", "deconvolution", "species", "patients", "cells")
    ]
    sizes = [regions[key] for key in ("k", "k_min", "min_spots")]
    needed = _needed_extras(plan)
    # An install since the last check may have broken an extra.
    installs = [
        Path(spec.origin).stat().st_mtime_ns
        for name in ("squidpy", "scanpy")
        if needed and (spec := find_spec(name)) and spec.origin
    ]
    state = (plan.checksums, plan.setting_files, plan.samples, checked_settings, sizes, needed, installs)
    passed = {"digest": hashlib.sha256(repr(state).encode()).hexdigest()}
    memory = plan.folder.work / "checked.json"
    if read_state(memory) != passed:
        print("Checking the inputs", file=sys.stderr)
        _check_design(plan)
        _check_gene_files(plan.setting_files)
        _check_extras(plan, needed)
        carried = _carried_programmes(plan)
        if all(sample.source for sample in plan.samples.values()):
            _check_sections(plan, carried)
        write_state(passed, memory)


def _needed_extras(plan: Plan) -> list[str]:
    """What needs squidpy."""
    choices = (("genes", "method", "moran"), ("network", "weights", "adjacency"))
    needed = [
        f"`{group}.{name}: {choice}`"
        for group, name, choice in choices
        if plan.settings[group][name] == choice
    ]
    return needed + [f"dataset {sample.dataset}" for sample in plan.samples.values() if sample.dataset]


# The imports below are slow, and a repeat run needs none of them.
def _check_design(plan: Plan) -> None:
    patients = plan.settings["patients"]
    if not (patients["enabled"] and plan.design):
        return
    import pandas as pd

    from svgmrf.results.patients.design import check_design

    blocks = {sample.name: sample.block for sample in plan.samples.values()}
    sections = pd.DataFrame({"block": blocks, **plan.design}).reset_index(names="section")
    try:
        check_design(
            sections,
            patients["covariates"],
            plan.settings["samples"] or "the file's obs",
            patients["reference"],
        )
    except InputError as error:
        remedy = f"{error.remedy} To run without comparing patients, set `patients.enabled=false`."
        raise InputError(error.source, error.cause, remedy) from None


def _check_extras(plan: Plan, needed: list[str]) -> None:
    if needed:
        from svgmrf.inputs.public import check_dataset

        extras.load("squidpy", needed[0])
        for dataset in filter(None, (sample.dataset for sample in plan.samples.values())):
            check_dataset(dataset)


def _check_gene_files(files: dict[str, Path]) -> None:
    from svgmrf.inputs.gene_sets import read_gene_sets
    from svgmrf.inputs.user_files.gene_lists import read_genes
    from svgmrf.results.networks.signals.pairs import read_pairs
    from svgmrf.results.programmes.regulators.targets import read_targets

    for key, read in (
        ("genes.list", read_genes),
        ("hubs.tf_list", read_genes),
        ("signals.pairs", read_pairs),
        ("regulators.targets", read_targets),
        ("enrichment.gene_sets", read_gene_sets),
        ("programmes.vocabulary", read_gene_sets),
    ):
        if key in files:
            read(files[key])


def _carried_programmes(plan: Plan) -> "pd.DataFrame | None":
    path = plan.setting_files.get("programmes.carry")
    if path is None:
        return None
    from svgmrf.results.carried.programme_file import folder_file, read_programmes

    if path.resolve().is_relative_to(plan.folder.root):
        cause = (
            "`programmes.carry` is the output folder or lies in it, and the run would replace what it reads."
        )
        raise InputError(path, cause, "Choose another output folder.")
    return read_programmes(folder_file(path) if path.is_dir() else path)[0]


def _check_carried(plan: Plan, programmes: "pd.DataFrame", var: "pd.DataFrame", species: str) -> None:
    from svgmrf.results.carried.judgement import locate_genes
    from svgmrf.results.carried.programme_file import no_shared_gene

    given = plan.settings["species"]
    if (locate_genes(programmes, var, species if given == "auto" else given) < 0).all():
        raise no_shared_gene(plan.setting_files["programmes.carry"], programmes, var)


def _check_cells(plan: Plan, obs: "list[pd.DataFrame]") -> None:
    import pandas as pd

    from svgmrf.results.cell_types.spillover.choice import labelled_cells

    cells, fewest = plan.settings["cells"], plan.settings["regions"]["min_spots"]
    chosen = labelled_cells(pd.concat(obs, ignore_index=True), cells["column"], cells["labels"])[1].sum()
    if chosen < fewest:
        cause = f"only {chosen} cells have these labels, and a region needs {fewest} (`regions.min_spots`)."
        raise InputError("`cells.labels`", cause, "Add related labels, or more sections.")


def _check_structures(
    plan: Plan, places: "list[tuple[pd.DataFrame, dict[str, Any]]]", *, is_drawn: bool
) -> None:
    import numpy as np
    import pandas as pd
    from anndata import AnnData

    from svgmrf.inputs.user_files.outlines import place_outlines
    from svgmrf.results.distance.structures import column_in, find_structures

    obs = pd.concat([own for own, _ in places], ignore_index=True).rename(index=str)
    tissue = AnnData(obs=obs, obsm={key: np.vstack([own[key] for _, own in places]) for key in places[0][1]})
    distance = plan.settings["distance"]
    sources = {name: distance[name] for name in ("labels", "outlines", "outline_unit")}
    if is_drawn:
        place_outlines(plan.settings["regions"]["labels"], tissue, distance["outline_unit"])
    if distance["column"] or distance["labels"] or distance["outlines"]:
        find_structures(tissue, distance["structure"], column=column_in(obs, distance["column"]), **sources)


def _check_sections(plan: Plan, carried: "pd.DataFrame | None") -> None:
    import pandas as pd

    from svgmrf.inputs.cohort import quality_control, shared_genes
    from svgmrf.inputs.core.locate import locate
    from svgmrf.inputs.platforms.h5ad import read_reference
    from svgmrf.inputs.section import read_section
    from svgmrf.inputs.user_files.labels import read_labels
    from svgmrf.inputs.user_files.outlines import is_outlines
    from svgmrf.results.regions.choice import check_room, usable_labels

    sources = {sample.name: sample.source for sample in plan.samples.values() if sample.source}
    matrices = {files.matrix: files.matrix_bytes() for files in map(locate, sources.values())}
    with_counts = sum(matrices.values()) <= _SMALL_MATRICES_BYTES
    cells = plan.settings["cells"]
    genes: dict[str, pd.DataFrame] = {}
    spots, species, obs, places = [], set(), [], []
    distance, regions = plan.settings["distance"], plan.settings["regions"]
    is_drawn = bool(regions["labels"]) and is_outlines(regions["labels"])
    has_structure = any(distance[source] for source in ("column", "labels", "outlines"))
    for name, source in sources.items():
        section = read_section(source, values=with_counts)
        if with_counts:
            section, _ = quality_control(section, source.label(), **plan.settings["qc"])
        spots.append(pd.DataFrame({"section": name, "barcode": section.obs_names}))
        # Most cohorts have one list of genes, and what is held here stays with the process for the whole run.
        genes[name] = next((var for var in genes.values() if var.equals(section.var)), section.var)
        species.add(str(section.uns["species"]))
        obs += [section.obs] * bool(cells["column"] or cells["labels"])
        if is_drawn or has_structure:
            own = section.obs.assign(section=name, barcode=section.obs_names)
            places.append((own, {key: section.obsm[key] for key in ("spatial", "microns")}))
        del section
        if len(sources) > 1:
            # An AnnData refers to itself, and the launcher has paused the collection.
            gc.collect(0)
    var, _ = shared_genes(genes, plan.settings["input"]["unlisted_genes"])
    all_spots = pd.concat(spots, ignore_index=True)
    known = min(species - {"unknown"}, default="unknown")
    if carried is not None:
        _check_carried(plan, carried, var, known)
    if path := plan.setting_files.get("regulators.targets"):
        from svgmrf.results.programmes.regulators.targets import measured_targets

        measured_targets(path, var, known if plan.settings["species"] == "auto" else plan.settings["species"])
    if obs:
        _check_cells(plan, obs)

    if places:
        _check_structures(plan, places, is_drawn=is_drawn)
    if (path := plan.setting_files.get("regions.labels")) and not is_drawn:
        usable_labels(read_labels(path, all_spots)[0], path, min_spots=regions["min_spots"])
    else:
        check_room(len(all_spots), k=regions["k"], k_min=regions["k_min"], min_spots=regions["min_spots"])
    if path := plan.setting_files.get("deconvolution.reference"):
        from svgmrf.results.cell_types.profiles import check_reference

        check_reference(read_reference(path, plan.settings["deconvolution"]["label"]), var, path)
