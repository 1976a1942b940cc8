"""One step at work on an AnnData: what it reads, and what it adds when it finishes."""

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from svgmrf.annotated import records
from svgmrf.annotated.cohort import as_cohort, frames_and_positions, keep_spots
from svgmrf.annotated.records import Record
from svgmrf.errors import InputError
from svgmrf.support.file_names import file_stems
from svgmrf.tables.catalogue import TABLES
from svgmrf.tables.tsv import conform

if TYPE_CHECKING:
    from anndata import AnnData

# No spot or cell of the tissues tried has 4 times the counts of its section's 99th percentile.
_FAR_DEEPER, _DEEP_QUANTILE = 10, 0.99


class Spots(NamedTuple):
    """The spots that have a region, in the order of the cohort."""

    rows: np.ndarray
    regions: np.ndarray
    sections: np.ndarray
    frames: np.ndarray
    """Positions can be compared within a frame: a block if its sections were aligned, else a section."""
    positions: np.ndarray
    totals: np.ndarray


@dataclass
class _Call:
    adata: "AnnData"
    settings: dict[str, Any]
    cohorts: dict[str, "AnnData"]
    """By the choices of reading."""


_CALL: ContextVar[_Call | None] = ContextVar("call", default=None)


@contextmanager
def one_call(adata: "AnnData", settings: dict[str, Any]) -> Iterator[None]:
    """The steps within read the counts of `adata` once, and keep `settings` with their results."""
    outer = _call_on(adata)
    token = _CALL.set(_Call(adata, outer.settings | settings, outer.cohorts))
    try:
        yield
    finally:
        _CALL.reset(token)


def _call_on(adata: "AnnData") -> _Call:
    call = _CALL.get()
    return call if call and call.adata is adata else _Call(adata, {}, {})


class Step:
    """Nothing is added to the AnnData before `finish`, so a step that fails leaves it as it was."""

    def __init__(
        self, adata: "AnnData", name: str, key: str | None = None, family: str | None = None
    ) -> None:
        self.adata = adata
        self.record = Record(name, key or name, family or name, reads={"obs": ""})
        self._doubts: list[str] = []
        self._added: list[tuple[str, str, Any]] = []

    @classmethod
    def after(cls, adata: "AnnData", name: str, earlier: str, key: str | None) -> tuple["Step", Record]:
        """A step that follows the step `earlier`, and that one's record."""
        record = records.require(adata, earlier, key)
        step = cls(adata, name, record.key, record.family)
        return step, step._built_on(record)

    @cached_property
    def cohort(self) -> "AnnData":
        known, reading = _call_on(self.adata).cohorts, repr(records.remembered(self.adata, "reading"))
        if reading not in known:
            made = known[reading] = as_cohort(self.adata)
            made.obs["frame"], made.obsm["aligned"] = frames_and_positions(
                self.adata, made.obs, made.obsm["microns"]
            )
        cohort = known[reading]
        self._doubts = list(cohort.uns.get("warnings", []))
        return cohort

    def need(self, step: str, key: str | None = None) -> Record:
        return self._built_on(records.require(self.adata, step, key))

    def may_use(self, step: str, key: str | None = None) -> Record | None:
        record = records.current(self.adata, step, key)
        return record and self._built_on(record)

    def spots(self, groupby: str, min_spots: int = 1) -> Spots:
        """Those of regions with at least `min_spots`."""
        labels = self._column("obs", groupby, "Run `sv.tl.regions`, or name your own labels with `groupby=`.")
        labels = labels.astype(str).where(labels.notna())
        sizes = labels.value_counts()
        small = sizes[sizes < min_spots].sort_index()
        if len(small) == len(sizes):
            cause = f"a region needs {min_spots} spots, and its largest has {max(sizes, default=0)}."
            raise InputError(f"obs[{groupby!r}]", cause, "Name a column of regions, or merge small ones.")
        if len(small):
            listed = ", ".join(f"{name} ({size} spots)" for name, size in small.items())
            self.record.warnings.append(f"A region needs {min_spots} spots, so these are left out: {listed}.")
        rows = np.flatnonzero(labels.notna() & ~labels.isin(small.index) & ~self._far_too_deep())
        frames, positions = frames_and_positions(
            self.adata, self.cohort.obs, self.cohort.obsm["microns"], groupby
        )
        obs = self.cohort.obs.iloc[rows]
        return Spots(
            rows,
            labels.iloc[rows].to_numpy(str),
            obs["section"].to_numpy(str),
            frames[rows],
            positions[rows],
            obs["total_counts"].to_numpy(),
        )

    def genes(self, mask_var: str) -> np.ndarray:
        """The ascending columns of the chosen genes."""
        remedy = "Run `sv.tl.spatial_genes`, or name a true-or-false column of `var` with `mask_var=`."
        chosen = self._column("var", mask_var, remedy)
        if chosen.dtype != bool:
            raise InputError(f"var[{mask_var!r}]", "its values are not all true or false.", remedy)
        return np.flatnonzero(chosen)

    def origin(self, source: Mapping[str, Any]) -> str:
        """A label for a matrix that is too large for the AnnData, and is handed to later steps instead."""
        return json.dumps([source, self._digests()])

    def take(self, origin: str, argument: str, maker: str) -> dict[str, Any]:
        """The source of such a matrix, if the AnnData is still as it was then."""
        source, reads = json.loads(origin)
        if cause := records.what_changed(self.adata, reads):
            raise InputError(
                argument, f"it does not fit the AnnData: {cause}.", f"Run `{maker}` on it again."
            )
        self.record.reads |= reads
        return source

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        """A declared table is held to its declaration. Any other is the step's own."""
        table = conform(TABLES[name], table) if name in TABLES else table.reset_index(drop=True)
        text = table.select_dtypes(exclude=["number", "bool", "boolean"])
        self.record.tables[name] = table.astype(dict.fromkeys(text, "category"))

    def add(self, attribute: str, name: str, values: Any, place: str | None = None) -> None:
        """Put `values`, the step's `name`, in `obs`, `var`, `obsm`, `varm` or `varp`; never over the user's.

        A `place` that the user chose must be free. Without one, `name` serves, with a prefix if it is taken.
        """
        if place is None:
            place = name if self.is_free(attribute, name) else f"{records.HOME}_{name}"
        self.claim(attribute, place)
        columns = None
        if isinstance(values, pd.DataFrame):
            columns = list(values.columns)
            # HDF5 takes a slash or a lone dot for a folder, and AnnData keeps `_index` for itself.
            stems = file_stems(columns)
            values = values.set_axis(
                [stems[own] if "/" in own or own in (".", "_index") else own for own in columns], axis=1
            )
            values.index = self.adata.obs_names if attribute == "obsm" else self.adata.var_names
        self.record.slots[name] = [attribute, place, columns]
        self._added.append((attribute, place, values))

    def is_free(self, attribute: str, place: str) -> bool:
        ours = (slot[:2] for record in self._earlier_runs() for slot in record.slots.values())
        return place not in getattr(self.adata, attribute) or [attribute, place] in ours

    def claim(self, attribute: str, place: str) -> None:
        """Call this before long work, so that a refusal comes at once."""
        if not self.is_free(attribute, place):
            raise InputError(
                f"{attribute}[{place!r}]",
                "it holds something else, which this result would overwrite.",
                "Choose another name with `key_added=`, or delete it first.",
            )

    def finish(self, warnings: Sequence[str] = (), **facts: Any) -> None:
        adata, record = self.adata, self.record
        record.warnings += warnings
        record.facts |= facts
        if replaced := records.lookup(adata, record.step, record.key):
            for attribute, place, _ in replaced.slots.values():
                if place in getattr(adata, attribute):
                    del getattr(adata, attribute)[place]
        for attribute, place, values in self._added:
            getattr(adata, attribute)[place] = values
        if "cohort" in vars(self) and {"obs", "obsm"} & {attribute for attribute, *_ in self._added}:
            keep_spots(adata, self.cohort)
        record.reads = self._digests()
        record.stamp = self._stamp()
        record.settings = _call_on(adata).settings
        # Doubts about the AnnData itself are the same for every step, so only the first says them.
        said = {warning for other in records.records(adata) for warning in other.warnings}
        for warning in [*(doubt for doubt in self._doubts if doubt not in said), *record.warnings]:
            logging.getLogger(__name__).warning(warning)
        record.warnings = [*self._doubts, *record.warnings]
        records.keep(adata, record)

    def _far_too_deep(self) -> np.ndarray:
        """A spot with the reads of hundreds would outweigh its whole region."""
        totals = self.cohort.obs["total_counts"]
        by_section = totals.groupby(self.cohort.obs["section"], observed=True)
        usual = by_section.transform("quantile", _DEEP_QUANTILE, "lower")
        deep = (totals > _FAR_DEEPER * usual.clip(lower=1)).to_numpy()
        if deep.any():
            self.record.warnings.append(
                f"Spots with over {_FAR_DEEPER} times the counts of their section's other deep ones are left "
                f"out: {', '.join(self.cohort.obs['barcode'][deep].astype(str)[:5])} ({deep.sum():,} in all)."
            )
        return deep

    def _digests(self) -> dict[str, str]:
        return {what: records.content_digest(self.adata, what) for what in self.record.reads}

    def _earlier_runs(self) -> list[Record]:
        return [record for record in records.records(self.adata) if record.step == self.record.step]

    def _built_on(self, record: Record) -> Record:
        self.record.upstream |= record.upstream | {record.step: [record.key, record.stamp]}
        self.record.reads |= record.reads
        return record

    def _column(self, attribute: str, name: str, remedy: str) -> pd.Series:
        frame = getattr(self.adata, attribute)
        if name not in frame:
            raise InputError("adata", f"its {attribute} has no column {name!r}.", remedy)
        self.record.reads[f"{attribute}:{name}"] = ""
        return frame[name]

    def _stamp(self) -> str:
        """Follows the result, so that running a step again to the same end outdates nothing."""
        digest = hashlib.sha256(self.record.stored()["about"].encode())
        dense = [values for attribute, _, values in self._added if attribute != "varp"]
        for values in [*self.record.tables.values(), *dense]:
            if np.size(values):
                digest.update(pd.util.hash_pandas_object(pd.DataFrame(values)).to_numpy().tobytes())
        return digest.hexdigest()[:16]
