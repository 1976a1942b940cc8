"""Reads every input once before any long step, so that a bad one stops the run in seconds."""

import hashlib
import sys
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.workflow.plan import Plan
from svgmrf.workflow.state_files import read_state, write_state


def require_sections(plan: Plan) -> None:
    """Finds each section's files without reading them, so that a mistyped path makes no output folder."""
    if not plan.section_files:
        raise InputError(
            "the config",
            "no section is given.",
            "Name Space Ranger folders after `svgmrf run`, or set `samples` to a sample sheet.",
        )


def check_inputs(plan: Plan) -> None:
    require_sections(plan)
    regions = plan.settings["regions"]
    checked_settings = [plan.settings[group] for group in ("qc", "deconvolution", "species")]
    sizes = [regions[key] for key in ("k", "k_min", "min_spots")]
    state = (plan.checksums, plan.setting_files, plan.samples, checked_settings, sizes)
    passed = {"digest": hashlib.sha256(repr(state).encode()).hexdigest()}
    memory = plan.folder.work / "checked.json"
    if read_state(memory) != passed:
        print("Checking the inputs", file=sys.stderr)
        _check_gene_files(plan.setting_files)
        if all(sample.source for sample in plan.samples.values()):
            _check_sections(plan)
        write_state(passed, memory)


# The imports below are slow, and a repeat run needs none of them.
def _check_gene_files(files: dict[str, Path]) -> None:
    from svgmrf.inputs.typed.gene_lists import read_gene_list, read_gmt

    for key, read in (
        ("genes.list", read_gene_list),
        ("hubs.tf_list", read_gene_list),
        ("enrichment.gene_sets", read_gmt),
    ):
        if key in files:
            read(files[key])


def _check_sections(plan: Plan) -> None:
    import pandas as pd

    from svgmrf.inputs.sections.reference import read_reference
    from svgmrf.inputs.sections.section import read_section
    from svgmrf.inputs.typed.labels import read_labels
    from svgmrf.stages.ingest import quality_control, shared_genes
    from svgmrf.stages.own_regions import check_room, usable_labels

    spots, genes = [], {}
    for sample in plan.samples.values():
        assert sample.source
        section, _ = quality_control(read_section(sample.source), sample.source.path, **plan.settings["qc"])
        spots.append(pd.DataFrame({"section": sample.name, "barcode": section.obs_names}))
        genes[sample.name] = section.var
    var, _ = shared_genes(genes)
    all_spots = pd.concat(spots, ignore_index=True)

    regions = plan.settings["regions"]
    if path := plan.setting_files.get("regions.labels"):
        usable_labels(read_labels(path, all_spots)[0], path, min_spots=regions["min_spots"])
    else:
        check_room(len(all_spots), k=regions["k"], k_min=regions["k_min"], min_spots=regions["min_spots"])
    if path := plan.setting_files.get("deconvolution.reference"):
        from svgmrf.stages.deconvolve import check_reference

        check_reference(read_reference(path, plan.settings["deconvolution"]["label"]), var, path)
