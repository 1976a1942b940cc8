"""The two files that sum up a run: results.h5ad, and run.json, with all that is needed to repeat it."""

import platform
import tomllib
from typing import Any

import numpy as np
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.folder import flat_settings
from svgmrf.config.schema import without_folders
from svgmrf.config.settings import Settings
from svgmrf.inputs.core.groups import as_groups, refines
from svgmrf.inputs.core.headings import PATIENT, PERSONAL
from svgmrf.inputs.core.spots import OUR_COLUMNS, kept_name
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.support.home import WORKFLOW_HOME
from svgmrf.support.versions import FORMAT_VERSION
from svgmrf.tissue.counts import row_chunks
from svgmrf.workflow.fingerprints import COMPUTING_PACKAGES, package_versions
from svgmrf.workflow.store import save_with_counts


def save_results(cohort: AnnData, settings: dict[str, Any], path: str) -> None:
    rows = np.flatnonzero(cohort.obs["region"].notna())
    elements = {name: dict(getattr(cohort, name)) for name in ("obsm", "varm", "varp", "uns")}
    results = AnnData(obs=cohort.obs[_shared_columns(cohort, settings)], var=cohort.var, **elements)
    if len(rows) < cohort.n_obs:
        results = results[rows].copy()
    stored = results.uns[records.HOME]
    results.uns[records.HOME] = {name: stored[name] for name in stored if name != "earlier"}
    _sign(results)
    records.remember(results, "settings", without_folders(flat_settings(settings)))
    save_with_counts(results, (counts for _, counts in row_chunks(cohort, rows)), path)


def _shared_columns(cohort: AnnData, settings: dict[str, Any]) -> list[str]:
    """Of obs. One that describes a section or a person, and not a spot, goes only where a step has used it.

    Whatever its heading, such a column has one value for each section, or for each patient on a slide.
    """
    obs, steps = cohort.obs, list(records.records(cohort))
    named = [
        *settings["patients"]["covariates"],
        *(own["column"] for own in settings.values() if isinstance(own, dict) and own.get("column")),
    ]
    used = {*OUR_COLUMNS, *named, *map(kept_name, named)}
    used |= {what.removeprefix("obs:") for step in steps for what in step.reads}
    used |= {place for step in steps for _, place, _ in step.slots.values()}
    keys = {name: column_key(name).removeprefix("own_") for name in obs}
    wholes = [
        as_groups(obs[name]).codes for name in obs if name == "section" or PATIENT.fullmatch(keys[name])
    ]

    def is_of_spots(name: str) -> bool:
        codes = as_groups(obs[name]).codes
        return not (PERSONAL.search(keys[name]) or any(refines(whole, codes) for whole in wholes))

    return [name for name in obs if name in used or is_of_spots(name)]


def _sign(results: AnnData) -> None:
    """The results hold for the spots that are kept, and their stamp tells them from a notebook's."""
    latest = records.remembered(results, "latest")
    digests: dict[str, str] = {}
    for record in list(records.records(results)):
        for what in record.reads.keys() - digests.keys():
            digests[what] = records.content_digest(results, what)
        record.reads = {what: digests[what] for what in record.reads}
        record.stamp = "workflow"
        record.upstream = {step: [key, record.stamp] for step, (key, _) in record.upstream.items()}
        records.keep(results, record)
    records.remember(results, "latest", latest)


def run_record(cohort: AnnData, settings: Settings, checksums: dict[str, str]) -> dict[str, Any]:
    steps = list(records.records(cohort))
    packages = ("svgmrf", "snakemake", *COMPUTING_PACKAGES, "liana", "matplotlib")
    versions = package_versions(packages)
    if "svgmrf" not in versions:
        # Under conda, jobs take the library from its checkout.
        project = tomllib.loads((WORKFLOW_HOME / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        versions = {"svgmrf": project["version"], **versions}
    return {
        "format_version": FORMAT_VERSION,
        "config": settings,
        "versions": {"python": platform.python_version(), **versions},
        "inputs": [{"path": path, "sha256": checksum} for path, checksum in checksums.items()],
        "warnings": list(dict.fromkeys(warning for step in steps for warning in step.warnings)),
        "facts": {name: fact for step in steps for name, fact in step.facts.items()},
    }
