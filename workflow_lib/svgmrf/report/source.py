"""The results in an AnnData that belong in one figure or one report."""

import platform
from contextlib import suppress
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records, tables
from svgmrf.annotated.cohort import READING
from svgmrf.annotated.records import Record
from svgmrf.annotated.under_tissue import under_tissue
from svgmrf.tables.catalogue import TABLES

_PACKAGES = ("svgmrf", "anndata", "gseapy", "harmonypy", "igraph", "numpy", "phate", "scipy", "squidpy")
# Format 1 knew one way to find regions, so its config does not name it.
_FORMAT_1 = {
    "regions.method": "pam",
    "regions.selection": "calinski_harabasz",
    "integration.components": "pca",
}


class Source:
    """Steps of the family of `step` are taken under `key`, and the others under the key last used.

    For the step `regions`, `key` may be any column of `obs`.
    """

    def __init__(self, adata: AnnData, step: str | None = None, key: str | None = None) -> None:
        self.adata = under_tissue(adata)
        self.chosen = None if step in (None, "regions") else records.require(adata, str(step), key)
        self._column = key if step == "regions" else None
        self._found: dict[str, Record | None] = {}

    @cached_property
    def groupby(self) -> str:
        """The column of `obs` that holds the regions."""
        used = _columns_read(self.chosen) if self.chosen else []
        return self._column or next(iter(used), None) or tables.region_column(self.adata)

    @cached_property
    def all_regions(self) -> str:
        """The same for all cells, where `groupby` holds the regions of the chosen ones only."""
        choice = records.lookup(self.adata, "choose_cells", self.groupby)
        return choice.state["regions"] if choice and choice.slots else self.groupby

    @cached_property
    def annotations(self) -> AnnData:
        """The cohort without its counts, which maps do not need: they may since have been normalised."""
        from svgmrf.annotated.own_data import own_annotations

        chosen = dict.fromkeys(READING) | records.remembered(self.adata, "reading")
        is_ours = records.lookup(self.adata, "read") is not None
        return own_annotations(self.adata, chosen["library_key"], chosen["unit_um"], is_ours=is_ours)

    def record(self, step: str) -> Record | None:
        """None if the step was not run, or no longer fits."""
        if step not in self._found:
            self._found[step] = records.current(self.adata, step, self._key(step))
        return self._found[step]

    def table(self, name: str) -> pd.DataFrame | None:
        """None too for a table of other regions than those of `groupby`."""
        declared = TABLES[name]
        record = self.record(declared.step)
        if record is None or name not in record.tables:
            return None
        by_region = not {"region", "region_a"}.isdisjoint(declared.columns)
        if by_region and {self.groupby, self.all_regions}.isdisjoint(_columns_read(record) or [self.groupby]):
            return None
        return tables.table(self.adata, name, record.key)

    def by_spot(self, name: str) -> pd.DataFrame | None:
        """The values of a table of spots, with one row for each row of the AnnData."""
        record = self.record(TABLES[name].step)
        return record.slot(self.adata, name) if record and name in record.slots else None

    def fitting_records(self) -> list[Record]:
        steps = dict.fromkeys(record.step for record in records.records(self.adata))
        return [record for step in steps if (record := self.record(step))]

    def state(self, step: str) -> dict[str, Any]:
        record = self.record(step)
        return record.state if record else {}

    def _key(self, step: str) -> str | None:
        if step == "regions":
            return self.all_regions
        latest, chosen = records.lookup(self.adata, step), self.chosen
        if chosen and (found := latest or records.lookup(self.adata, step, chosen.key)):
            if found.family == chosen.family:
                return chosen.key
            # An edge names its programme by the ids of the programmes that explained it.
            explained = records.lookup(self.adata, "explain_edges", chosen.key) or chosen
            if found.family in explained.upstream:
                return explained.upstream[found.family][0]
        return None


def _columns_read(record: Record) -> list[str]:
    if "groupby" in record.state:
        return [record.state["groupby"]]
    return [what.removeprefix("obs:") for what in record.reads if what.startswith("obs:")]


def settings_of(source: Source) -> dict[str, Any]:
    """The config that gave the results of `source`. Where they disagree, the chosen one decides."""
    flat = records.settings(source.adata, *source.fitting_records(), *filter(None, [source.chosen]))
    if records.remembered(source.adata, "run").get("format_version") == 1:
        flat |= _FORMAT_1
    settings: dict[str, Any] = {}
    for key, value in flat.items():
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
    own = list(source.annotations.uns.get("warnings", []))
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
