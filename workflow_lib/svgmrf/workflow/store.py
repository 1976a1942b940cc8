"""The files that rules pass to each other. None of them holds a pickle."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Precisions = list[sparse.csr_matrix]


class NetworkData(NamedTuple):
    """The transformed spots × genes matrix, with what each row and column stands for."""

    values: np.ndarray
    genes: np.ndarray
    regions: np.ndarray
    # Adjacent cuts share a frame, so that the same cells are not both fitted and held out.
    blocks: np.ndarray
    positions: np.ndarray


class Networks(NamedTuple):
    """One precision matrix a region, in the sorted order of the labels."""

    labels: list[str]
    genes: list[str]
    precisions: Precisions


def save_network_data(data: NetworkData, path: str) -> None:
    arrays = {
        name: array.astype(str) if array.dtype == object else array for name, array in data._asdict().items()
    }
    np.savez(path, **arrays)


def load_network_data(path: str | Path) -> NetworkData:
    with np.load(path) as arrays:
        return NetworkData(**arrays)


def save_networks(networks: Networks, path: str) -> None:
    stacked = sparse.vstack(networks.precisions, format="csr")
    np.savez(
        path,
        labels=np.array(networks.labels, dtype=str),
        genes=np.array(networks.genes, dtype=str),
        data=stacked.data,
        indices=stacked.indices,
        indptr=stacked.indptr,
    )


def load_networks(path: str | Path) -> Networks:
    with np.load(path) as arrays:
        labels, genes = arrays["labels"].tolist(), arrays["genes"].tolist()
        size = len(genes)
        parts = (arrays["data"], arrays["indices"], arrays["indptr"])
    stacked = sparse.csr_matrix(parts, shape=(len(labels) * size, size))
    return Networks(labels, genes, [stacked[k * size : (k + 1) * size] for k in range(len(labels))])


def save_notes(path: str, warnings: Sequence[str] = (), **facts: Any) -> None:
    """What a rule has to tell the user, and the figures that `run.json` keeps."""
    for warning in warnings:
        print(f"warning: {warning}")
    Path(path).write_text(json.dumps({"warnings": list(warnings), "facts": facts}), encoding="utf-8")


def load_notes(paths: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    notes = [json.loads(Path(path).read_text(encoding="utf-8")) for path in paths]
    warnings = dict.fromkeys(warning for note in notes for warning in note["warnings"])
    return list(warnings), {name: fact for note in notes for name, fact in note["facts"].items()}


def load_facts(path: str) -> dict[str, Any]:
    return load_notes([path])[1]
