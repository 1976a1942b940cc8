"""`run.json`: everything needed to judge or repeat a run."""

import platform
from typing import Any

from svgmrf.config.settings import Settings
from svgmrf.support.versions import FORMAT_VERSION
from svgmrf.workflow.fingerprints import COMPUTING_PACKAGES, package_versions


def run_record(
    settings: Settings, checksums: dict[str, str], warnings: list[str], facts: dict[str, Any]
) -> dict[str, Any]:
    packages = ("svgmrf", "snakemake", *COMPUTING_PACKAGES, "matplotlib")
    return {
        "format_version": FORMAT_VERSION,
        "config": settings,
        "versions": {"python": platform.python_version(), **package_versions(packages)},
        "inputs": [{"path": path, "sha256": checksum} for path, checksum in checksums.items()],
        "warnings": warnings,
        "facts": facts,
    }
