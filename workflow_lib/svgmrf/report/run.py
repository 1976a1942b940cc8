"""What run.json says of a run, for results that were made or changed in a notebook."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from svgmrf.annotated import records
from svgmrf.config.schema import key_rules
from svgmrf.report.source import Source

_PACKAGES = ("svgmrf", "anndata", "gseapy", "harmonypy", "igraph", "numpy", "phate", "scipy", "squidpy")
# Format 1 knew one way to find regions, so its config does not name it.
_FORMAT_1 = {
    "regions.method": "pam",
    "regions.selection": "calinski_harabasz",
    "integration.components": "pca",
}


def settings_of(source: Source) -> dict[str, Any]:
    """The config: what the steps were given, over the defaults."""
    flat = {key: rule["default"] for key, rule in key_rules().items()}
    if records.remembered(source.adata, "run").get("format_version") == 1:
        flat |= _FORMAT_1
    settings: dict[str, Any] = {}
    for key, value in (flat | records.remembered(source.adata, "settings")).items():
        group, _, name = key.rpartition(".")
        (settings.setdefault(group, {}) if group else settings)[name] = value
    return settings


def run_of(source: Source, settings: dict[str, Any]) -> dict[str, Any]:
    stored = records.remembered(source.adata, "run")
    fitting = source.fitting_records()
    facts = source.annotations.uns.get("facts", {}) | stored.get("facts", {})
    for record in fitting:
        facts |= record.facts
    # Only run.json has what the workflow said of each section as it read it.
    is_unchanged = bool(stored) and all(record.stamp == "workflow" for record in fitting)
    own = [] if records.in_job(source.adata) else list(source.annotations.uns.get("warnings", []))
    own += [warning for record in fitting for warning in record.warnings]
    return {
        "config": settings,
        "versions": stored.get("versions") or _versions(),
        "warnings": list(dict.fromkeys(stored["warnings"] if is_unchanged else own)),
        "facts": facts,
    }


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
