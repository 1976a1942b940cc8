"""`run.json`: everything needed to judge or repeat a run."""

import platform
from typing import Any

from svgmrf.config.settings import Settings
from svgmrf.workflow.fingerprints import COMPUTING_PACKAGES, package_versions

# Raise this, and add a tested migration, whenever a stored result changes its form.
FORMAT_VERSION = 1


def run_record(
    settings: Settings, checksums: dict[str, str], warnings: list[str], facts: dict[str, Any]
) -> dict[str, Any]:
    packages = ("svgmrf", "snakemake", *COMPUTING_PACKAGES, "matplotlib", "squidpy")
    return {
        "format_version": FORMAT_VERSION,
        "config": settings,
        "versions": {"python": platform.python_version(), **package_versions(packages)},
        "inputs": [{"path": path, "sha256": checksum} for path, checksum in checksums.items()],
        "warnings": warnings,
        "facts": facts,
    }
