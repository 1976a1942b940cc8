"""How jobs share one AnnData. Each reads the cohort and its inputs' parts, and writes what it added.

A part holds steps' records with their entries of `obs`, `var`, `obsm`, `varm` and `varp`, and no counts.
"""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import read_elem, write_elem

from svgmrf.annotated import records, tables
from svgmrf.annotated.files import read_annotated
from svgmrf.annotated.records import Record
from svgmrf.tables import write_table
from svgmrf.tables.catalogue import BY_PATH
from svgmrf.workflow.store import save_notes

_SUFFIX = ".part"


def read_cohort(inputs: Any) -> AnnData:
    """`inputs.cohort`, its counts left on disk, with every part among a rule's `inputs`."""
    cohort = read_annotated(inputs.cohort, backed=True)
    for path in dict.fromkeys(path for path in inputs if str(path).endswith(_SUFFIX)):
        for record, slots in _read_part(path):
            for (attribute, place, columns), values in zip(record.slots.values(), slots, strict=True):
                if columns is not None:
                    values = values.set_axis(cohort.obs_names if attribute == "obsm" else cohort.var_names)
                getattr(cohort, attribute)[place] = values
            records.keep(cohort, record)
    records.remember(cohort, "earlier", {record.step: True for record in records.records(cohort)})
    return cohort


def write_results(cohort: AnnData, outputs: Any) -> None:
    """Each of a rule's `outputs` that is a result table; its `part`; and its `notes`, if it has them."""
    earlier = records.remembered(cohort, "earlier")
    added = [record for record in records.records(cohort) if record.step not in earlier]
    for path in outputs:
        if declared := BY_PATH.get("/".join(Path(path).parts[-2:])):
            write_table(tables.table(cohort, declared.name), path)
    _write_part(cohort, added, outputs.part)
    if notes := outputs.get("notes"):
        facts = {name: fact for record in added for name, fact in record.facts.items()}
        save_notes(notes, [warning for record in added for warning in record.warnings], **facts)


def _write_part(cohort: AnnData, added: Iterable[Record], path: str) -> None:
    # Built in memory, since HDF5 crashes the process when a write fails, as on a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for number, record in enumerate(added):
            slots = [getattr(cohort, attribute)[place] for attribute, place, _ in record.slots.values()]
            values = {str(index): _without_names(slot) for index, slot in enumerate(slots)}
            write_elem(file, f"{number:03d}", {"record": record.stored(), "slots": values})
    Path(path).write_bytes(image.getbuffer())


def _read_part(path: str) -> Iterator[tuple[Record, list[Any]]]:
    with h5py.File(path) as file:
        for group in file.values():
            stored: Any = read_elem(group)
            slots = stored["slots"]
            yield Record.restore(stored["record"]), [slots[str(index)] for index in range(len(slots))]


def _without_names(values: Any) -> Any:
    if isinstance(values, pd.DataFrame):
        return values.reset_index(drop=True)
    if isinstance(values, pd.Series):
        return values.array if isinstance(values.dtype, pd.CategoricalDtype) else np.asarray(values)
    return values
