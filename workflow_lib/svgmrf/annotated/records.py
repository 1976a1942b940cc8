"""What each step leaves in `uns["svgmrf"]`, and whether that still fits the AnnData.

A step has one record for each `key_added`. A step that follows another, as hubs follow networks, is of its
family and takes its key. All but the tables is kept as JSON, which any version of anndata can write.
"""

import json
import weakref
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from svgmrf.config.schema import key_rules, without_folders
from svgmrf.errors import InputError
from svgmrf.inputs.core.groups import in_tissue
from svgmrf.support.file_names import file_stems
from svgmrf.support.versions import FORMAT_VERSION
from svgmrf.tables.catalogue import TABLES

if TYPE_CHECKING:
    from anndata import AnnData

HOME = "svgmrf"
_COLUMNS = {"groupby": ("regions", "obs", "region"), "mask_var": ("spatial_genes", "var", "selected")}
_DIGESTS: dict[int, dict[Hashable, str]] = {}
_TOOLS = {table.step: table.tool for table in TABLES.values()}


@dataclass
class Record:
    step: str
    key: str
    family: str
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """For run.json and the report."""
    state: dict[str, Any] = field(default_factory=dict)
    """For later steps."""
    slots: dict[str, list[Any]] = field(default_factory=dict)
    """What it added, by its own name for it: the attribute, the name there, and any column names."""
    reads: dict[str, str] = field(default_factory=dict)
    """Digests of what it took from `obs` and `var`."""
    upstream: dict[str, list[str]] = field(default_factory=dict)
    """The key and stamp of each step that it built on."""
    stamp: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    """Those of the call that made it, by the config's dotted keys."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def stored(self) -> dict[str, Any]:
        about = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "tables"}
        return {"about": json.dumps(about, default=_plain), "tables": self.tables}

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Record":
        return cls(**json.loads(stored["about"]), tables=dict(stored.get("tables", {})))

    def table(self, name: str) -> pd.DataFrame:
        stored = self.tables[name]
        return stored.astype(dict.fromkeys(stored.select_dtypes("category"), object))

    def slot(self, adata: "AnnData", name: str) -> Any:
        attribute, place, columns = self.slots[name]
        if place not in getattr(adata, attribute):
            raise self.outdated(f"{attribute}[{place!r}] has been removed")
        values = getattr(adata, attribute)[place]
        return values if columns is None else values.set_axis(columns, axis=1)

    def outdated(self, cause: str) -> InputError:
        return InputError(
            "adata",
            f"the result of `{tool_of(self.step)}` does not fit it any more: {cause}.",
            f"Run `{tool_of(self.step)}` on it again, or use the AnnData as it was.",
        )


def tool_of(step: str) -> str:
    return f"sv.tl.{_TOOLS.get(step, step)}"


def remembered(adata: "AnnData", topic: str) -> dict[str, Any]:
    return json.loads(adata.uns.get(HOME, {}).get(topic, "{}"))


def remember(adata: "AnnData", topic: str, values: dict[str, Any]) -> None:
    _update(adata, **{topic: json.dumps(remembered(adata, topic) | values, default=_plain)})


def settings(adata: "AnnData", *own: Record) -> dict[str, Any]:
    """By dotted key: the defaults, then those of the reading or the run, then those of the `own` results."""
    found = {key: rule["default"] for key, rule in key_rules().items()} | without_folders(
        remembered(adata, "settings")
    )
    return found | {key: value for record in own for key, value in record.settings.items()}


def records(adata: "AnnData") -> Iterator[Record]:
    stored = adata.uns.get(HOME, {}).get("steps", {})
    return (Record.restore(entry) for by_key in stored.values() for entry in by_key.values())


def keep(adata: "AnnData", record: Record) -> None:
    steps = adata.uns.get(HOME, {}).get("steps", {})
    by_key = {**steps.get(record.step, {}), file_stems([record.key])[record.key]: record.stored()}
    _update(adata, steps={**steps, record.step: by_key})
    remember(adata, "latest", {record.family: record.key})


def lookup(adata: "AnnData", step: str, key: str | None = None) -> Record | None:
    """The record under `key`, or under the key last used in its family; it may be out of date."""
    latest = remembered(adata, "latest")
    for entry in adata.uns.get(HOME, {}).get("steps", {}).get(step, {}).values():
        record = Record.restore(entry)
        if record.key == (key or latest.get(record.family)):
            return record
    return None


def default_column(adata: "AnnData", argument: str) -> str:
    """What `groupby` or `mask_var` stands for when it is not given.

    That is the usual column if we made it, or else the last one that we made, or else the user's own.
    Once cells have been chosen, it is their regions.
    """
    if argument == "groupby" and (chosen := lookup(adata, "choose_cells")) and chosen.key in adata.obs:
        return require(adata, "choose_cells").key
    step, attribute, usual = _COLUMNS[argument]
    found = lookup(adata, step, usual) or lookup(adata, step)
    return found.key if found and found.key in getattr(adata, attribute) else usual


def require(adata: "AnnData", step: str, key: str | None = None) -> Record:
    record = lookup(adata, step, key)
    if record is None:
        under = f" under the key {key!r}" if key else ""
        raise InputError("adata", f"it has no result of `{tool_of(step)}`{under}.", "Run that first.")
    if cause := why_outdated(adata, record):
        raise record.outdated(cause)
    return record


def current(adata: "AnnData", step: str, key: str | None = None) -> Record | None:
    """None if the step was not run, or no longer fits."""
    record = lookup(adata, step, key)
    return None if record is None or why_outdated(adata, record) else record


def has_result(adata: "AnnData", step: str, state: dict[str, Any]) -> bool:
    """Whether running `step` with the settings in `state` would only repeat what is there."""
    record = current(adata, step)
    if record is None or record.state != state:
        return False
    return all(place in getattr(adata, attribute) for attribute, place, _ in record.slots.values())


def why_outdated(adata: "AnnData", record: Record) -> str | None:
    if cause := what_changed(adata, record.reads):
        return cause
    for step, (key, stamp) in record.upstream.items():
        earlier = lookup(adata, step, key)
        if earlier is None or earlier.stamp != stamp:
            return f"`{tool_of(step)}` has since given another result"
    return None


def what_changed(adata: "AnnData", reads: dict[str, str]) -> str | None:
    for what, digest in reads.items():
        if content_digest(adata, what) != digest and not _were_renamed(adata, what, digest):
            return {"obs": "its spots have changed", "var": "its genes have changed"}.get(
                what, "{}[{!r}] has changed".format(*what.partition(":")[::2])
            )
    return None


def content_digest(adata: "AnnData", what: str) -> str:
    """Of the names of `obs` or `var`, or of a column such as `obs:region`. The rows' order does not count."""
    attribute, _, column = what.partition(":")
    frame = getattr(adata, attribute)
    if attribute == "obs" and not (inside := analysed(adata)).all():
        frame = frame[inside]
    return _frame_digest(frame, column)


def analysed(adata: "AnnData") -> np.ndarray:
    """Which spots the results are about: those under the tissue, or up to format version 3, all."""
    if adata.uns.get(HOME, {}).get("format_version", FORMAT_VERSION) <= 3:
        return np.ones(adata.n_obs, bool)
    return in_tissue("adata", adata.obs)


def _were_renamed(adata: "AnnData", what: str, digest: str) -> bool:
    """Whether the genes are the same, under names that are now a column, as when symbols replace ids."""
    attribute, _, column = what.partition(":")
    names = (own for _, own in adata.var.items() if own.dtype.kind == "O" and attribute == "var")
    return any(
        _frame_digest(adata.var.set_axis(pd.Index(own.astype(str))), column) == digest for own in names
    )


def _frame_digest(frame: pd.DataFrame, column: str) -> str:
    if not column:
        return _once(frame.index, "", lambda: _digest(frame.index))
    if column not in frame:
        return "absent"
    values = frame[column]
    if values.dtype == bool:
        # Dropping genes that were not chosen changes nothing.
        mask = values.to_numpy()
        return _once(frame.index, mask.tobytes(), lambda: _digest(frame.index[mask]))
    if values.dtype != "category":
        return _digest(values.dropna().astype(str))
    labels = hash((values.cat.codes.to_numpy().tobytes(), *map(str, values.cat.categories)))
    return _once(frame.index, labels, lambda: _digest(values.dropna().astype(str)))


def _digest(values: pd.Index | pd.Series) -> str:
    return str(pd.util.hash_pandas_object(values, categorize=False).to_numpy().sum())


def _once(names: pd.Index, content: Hashable, digest: Callable[[], str]) -> str:
    """Hashing a million names takes a second, and every step asks many times. An index never changes."""
    if id(names) not in _DIGESTS:
        _DIGESTS[id(names)] = {}
        weakref.finalize(names, _DIGESTS.pop, id(names))
    known = _DIGESTS[id(names)]
    if content not in known:
        known[content] = digest()
    return known[content]


def _update(adata: "AnnData", **entries: Any) -> None:
    # Never in place: a subset shares the inner dicts of the AnnData that it came from.
    adata.uns[HOME] = {**adata.uns.get(HOME, {}), "format_version": FORMAT_VERSION, **entries}


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
