"""What the networks are fitted to, what a fit gives, and its precision matrices in `varp`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.annotated.records import Record
from svgmrf.errors import InputError
from svgmrf.support.file_names import file_stems

if TYPE_CHECKING:
    from svgmrf.annotated.step import Step


class NetworkData(NamedTuple):
    """The transformed spots × genes matrix, with what each row and column stands for."""

    values: np.ndarray
    genes: np.ndarray
    regions: np.ndarray
    # Adjacent cuts share a frame, so that the same cells are not both fitted and held out.
    blocks: np.ndarray
    positions: np.ndarray
    rows: np.ndarray  # in the cohort
    means: np.ndarray  # regions × genes: the counts a spot
    origin: str = ""


class Networks(NamedTuple):
    """One precision matrix a region, in the sorted order of the labels."""

    labels: list[str]
    genes: list[str]
    precisions: Sequence[sparse.csr_matrix]


def add_precisions(
    step: "Step", matrices: Mapping[str, sparse.spmatrix], columns: np.ndarray | None = None
) -> None:
    """As `varp["<key>_<region>"]`. `columns` are the genes that the matrices cover, if not all."""
    size = step.adata.n_vars
    for region, stem in file_stems(matrices).items():
        own = sparse.coo_matrix(matrices[region])
        ends = (own.row, own.col) if columns is None else (columns[own.row], columns[own.col])
        place = f"{step.record.key}_{stem}"
        step.add("varp", region, sparse.csr_matrix((own.data, ends), shape=(size, size)), place)


def stored_networks(step: "Step", record: Record) -> tuple[Networks, np.ndarray]:
    """The networks of `record`, and the columns of their genes."""
    if "genes" not in record.state:
        remedy = "Run `sv.tl.networks` on it first."
        raise InputError("adata", "its networks are of format version 1, which kept only the edges.", remedy)
    labels, genes = sorted(record.slots), record.state["genes"]
    columns = pd.Index(step.cohort.var["gene"].astype(str)).get_indexer(genes)
    if (columns < 0).any():
        raise record.outdated("its genes have changed")
    precisions = [sparse.csr_matrix(record.slot(step.adata, label))[columns][:, columns] for label in labels]
    return Networks(labels, genes, precisions), columns
