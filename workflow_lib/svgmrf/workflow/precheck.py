"""Looks at every input before any job, so that a bad one stops the run in seconds."""

import hashlib
import sys
from importlib.util import find_spec
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.support import extras
from svgmrf.workflow.layout import read_state, write_state
from svgmrf.workflow.plan import Plan

# Counts are checked here only where that takes under a second. Else the first jobs read them, in parallel.
_SMALL_MATRICES_BYTES = 8_000_000


def require_sections(plan: Plan) -> None:
    """Finds each section's files, so that a mistyped path makes no output folder."""
    if not plan.section_files:
        raise InputError(
            "the config",
            "no section is given.",
            "Name Space Ranger folders after `svgmrf run`, or set `samples` to a sample sheet.",
        )


def check_inputs(plan: Plan) -> None:
    require_sections(plan)
    regions = plan.settings["regions"]
    checked_settings = [
        plan.settings[group] for group in ("input", "qc", "deconvolution", "species", "patients")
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
        if all(sample.source for sample in plan.samples.values()):
            _check_sections(plan)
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
        check_design(sections, patients["covariates"], plan.settings["samples"] or "the file's obs")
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
    from svgmrf.inputs.user_files.gene_lists import read_genes, read_gmt

    for key, read in (
        ("genes.list", read_genes),
        ("hubs.tf_list", read_genes),
        ("enrichment.gene_sets", read_gmt),
        ("programmes.vocabulary", read_gene_sets),
    ):
        if key in files:
            read(files[key])


def _check_sections(plan: Plan) -> None:
    import pandas as pd

    from svgmrf.inputs.cohort import quality_control, shared_genes
    from svgmrf.inputs.core.locate import locate
    from svgmrf.inputs.platforms.h5ad import read_reference
    from svgmrf.inputs.section import read_section
    from svgmrf.inputs.user_files.labels import read_labels
    from svgmrf.results.regions.choice import check_room, usable_labels

    sources = {sample.name: sample.source for sample in plan.samples.values() if sample.source}
    matrices = {locate(source).matrix for source in sources.values()}
    with_counts = sum(path.stat().st_size for path in matrices) <= _SMALL_MATRICES_BYTES
    spots, genes = [], {}
    for name, source in sources.items():
        section = read_section(source, values=with_counts)
        if with_counts:
            section, _ = quality_control(section, source.label(), **plan.settings["qc"])
        spots.append(pd.DataFrame({"section": name, "barcode": section.obs_names}))
        genes[name] = section.var
    var, _ = shared_genes(genes, plan.settings["input"]["unlisted_genes"])
    all_spots = pd.concat(spots, ignore_index=True)

    regions = plan.settings["regions"]
    if path := plan.setting_files.get("regions.labels"):
        usable_labels(read_labels(path, all_spots)[0], path, min_spots=regions["min_spots"])
    else:
        check_room(len(all_spots), k=regions["k"], k_min=regions["k_min"], min_spots=regions["min_spots"])
    if path := plan.setting_files.get("deconvolution.reference"):
        from svgmrf.results.cell_types.profiles import check_reference

        check_reference(read_reference(path, plan.settings["deconvolution"]["label"]), var, path)
