"""How jobs share one AnnData. Each reads the cohort and its inputs' parts, and writes what it added.

A part holds steps' records with their entries of `obs`, `var`, `obsm`, `varm` and `varp`, and no counts.
It is an HDF5 file, compressed with Zstandard. Each table is one Arrow stream in it, which every later job
reads in a fraction of the time that a data set for each column takes.
"""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
from anndata import AnnData
from anndata.io import read_elem

from svgmrf.annotated import records, tables
from svgmrf.annotated.records import Record
from svgmrf.tables import write_table
from svgmrf.tables.catalogue import BY_PATH
from svgmrf.workflow.counts_file import open_packed
from svgmrf.workflow.store import hdf5_image

_SUFFIX = ".part"


def read_cohort(inputs: Any) -> AnnData:
    """`inputs.cohort`, its counts left on disk, with every part among a rule's `inputs`."""
    cohort = open_packed(inputs.cohort)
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
    """Each of a rule's `outputs` that is a result table, and its `part`."""
    earlier = records.remembered(cohort, "earlier")
    added = [record for record in records.records(cohort) if record.step not in earlier]
    for path in outputs:
        if declared := BY_PATH.get("/".join(Path(path).parts[-2:])):
            write_table(tables.table(cohort, declared.name), path)
    _write_part(cohort, added, outputs.part)


def _write_part(cohort: AnnData, added: Iterable[Record], path: str) -> None:
    part = {}
    for number, record in enumerate(added):
        slots = [getattr(cohort, attribute)[place] for attribute, place, _ in record.slots.values()]
        values = {str(index): _without_names(slot) for index, slot in enumerate(slots)}
        stored = record.stored() | {"tables": {name: _as_bytes(own) for name, own in record.tables.items()}}
        part[f"{number:03d}"] = {"record": stored, "slots": values}
    Path(path).write_bytes(pa.compress(hdf5_image(part), "zstd", asbytes=True))


def _read_part(path: str) -> Iterator[tuple[Record, list[Any]]]:
    with (
        pa.input_stream(str(path), compression="zstd") as stream,
        h5py.File(io.BytesIO(stream.read())) as file,
    ):
        groups: list[Any] = [*map(read_elem, file.values())]
    for stored in groups:
        record, slots = Record.restore(stored["record"]), stored["slots"]
        record.tables = {name: _as_table(own) for name, own in record.tables.items()}
        yield record, [slots[str(index)] for index in range(len(slots))]


def _as_bytes(table: pd.DataFrame) -> np.ndarray:
    return np.frombuffer(pa.ipc.serialize_pandas(table, nthreads=1, preserve_index=False), np.uint8)


def _as_table(stored: np.ndarray) -> pd.DataFrame:
    return pa.ipc.deserialize_pandas(pa.py_buffer(stored), use_threads=False)


def _without_names(values: Any) -> Any:
    if isinstance(values, pd.DataFrame):
        return values.reset_index(drop=True)
    if isinstance(values, pd.Series):
        return values.array if isinstance(values.dtype, pd.CategoricalDtype) else np.asarray(values)
    return values
