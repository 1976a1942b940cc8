"""Which of an AnnData's matrices holds the raw counts, and the reading of its rows."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.core.contents import Contents
from svgmrf.inputs.core.counts import NotCountsError, as_counts, read_compressed, stacked
from svgmrf.inputs.core.stores import check_stored, is_group, is_stored
from svgmrf.inputs.files import ChoiceError
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.inputs.user_files.text import listing
from svgmrf.support.limits import check_shape

# Enough to tell counts from other values.
SAMPLED_ROWS = 250
_NAMED_AS_COUNTS = re.compile(r"((raw|umi|x|rna)_?)?(counts?|umis?)(_?raw)?")
# RNA velocity's parts of the counts.
_PARTS = ("spliced", "unspliced", "ambiguous", "nascent", "mature")
_CORRECTED = re.compile("sct|correct|adjust|impute|denois|decont|soup|bender|scvi|sampl", re.IGNORECASE)
# A layer that is empty for this share of the spots, while X is not, has lost a section in a join.
_LOST_SHARE = 0.02
_DENSE_CHUNK_VALUES = 8_000_000
# A dense matrix is mostly zeros, which compress much further than a sparse one's arrays.
_DENSE_ALLOWANCE = 10


def choose_layer(contents: Contents, rows: np.ndarray, layer: str | None, *, rounded: bool = False) -> str:
    """The user's `layer`; else one that is named as counts; else the only reading that the values leave."""
    path, names = contents.path, list(contents.matrices)
    if layer is not None:
        if layer not in names:
            raise ChoiceError(path, f"it has no layer {layer!r}.", "layer", names)
        return layer
    samples: dict[str, sparse.csr_matrix] = {}
    faults: dict[str, InputError] = {}
    stated = [name for name in names if _NAMED_AS_COUNTS.fullmatch(column_key(name))]
    for tried in (stated, [name for name in names if name not in stated]):
        for name in tried:
            samples[name] = _read_rows(contents, name, rows[:SAMPLED_ROWS], np.asarray)
            try:
                _check_counts(contents, name, samples[name], rounded)
            except InputError as fault:
                faults[name] = fault
        whole = [name for name in tried if name not in faults]
        if found := [name for name in whole if column_key(name) not in _PARTS]:
            break
    if not whole:
        raise _no_counts(contents, faults)
    if not all(_same(contents, samples, found[0], other) for other in found[1:]):
        raise ChoiceError(path, f"each of {listing(found)} could hold the raw counts.", "layer", found)
    for name in found:
        if name in ("X", "raw", *stated):
            return name
        if not _CORRECTED.search(name) and _was_normalised(samples[name], samples.get("X")):
            return name
    cause = f"X does not hold counts, and nothing says that the whole numbers in {listing(whole)} are."
    raise ChoiceError(path, cause, "layer", whole, "Or save the raw counts as layers['counts'].")


def read_counts(
    contents: Contents, name: str, rows: np.ndarray, *, rounded: bool = False
) -> sparse.csr_matrix:
    """Some ascending rows, as int32. The arrays may be those of a matrix in memory."""
    counts = _read_rows(contents, name, rows, partial(as_counts, contents.path, rounded=rounded))
    if not counts.has_canonical_format or not counts.data.all():
        counts = counts if is_stored(contents.matrices[name]) else counts.copy()
        counts.sum_duplicates()
        counts.eliminate_zeros()
    return counts


def check_filled(
    contents: Contents, name: str, counts: sparse.csr_matrix, sections: pd.Series, *, is_named: bool
) -> None:
    """Joining gives zeros to a section that lacked the layer. `sections` is indexed by the rows read."""
    empty = pd.Series(np.diff(counts.indptr) == 0, sections.index)
    if name == "X" or not empty.any():
        return
    lost = [section for section, own in empty.groupby(sections, observed=True) if own.all()]
    filled, x_serves = 0, False
    if "X" in contents.matrices:
        in_x = _read_rows(contents, "X", empty.index[empty].to_numpy()[: 20 * SAMPLED_ROWS], np.asarray)
        if in_x.nnz and in_x.data.min() >= 0:
            filled, x_serves = empty.sum() * np.mean(in_x.getnnz(axis=1) > 0), not (in_x.data % 1).any()
    if lost or (filled >= _LOST_SHARE * len(empty) and not is_named):
        where = f"section {listing(lost)}" if any(lost) else f"{empty.sum():,} of its spots"
        cause = (
            f"the layer {name!r} has no counts for {where}, as after joining sections of which one lacked it."
        )
        again = "Give every section that layer, and join them again."
        if not x_serves:
            raise InputError(contents.path, cause, again)
        cause += " X holds whole numbers there, which may be the raw counts."
        raise ChoiceError(contents.path, cause, "layer", ["X"], f"Otherwise: {again}")


def var_of(contents: Contents, name: str) -> pd.DataFrame:
    return contents.raw_var if name == "raw" and contents.raw_var is not None else contents.var


def _check_counts(contents: Contents, name: str, sample: sparse.csr_matrix, rounded: bool) -> None:
    values = as_counts(contents.path, sample.data, rounded=rounded and not _is_logged(contents, name))
    if len(values) < 1_000:
        return
    low, median, high = np.percentile(np.asarray(sample.sum(axis=1, dtype=float)), [25, 50, 75])
    # Counting leaves ones wherever it leaves zeros, and spreads totals that were not drawn down to one.
    is_sparse = len(values) < 0.9 * np.prod(sample.shape)
    is_flat = high - low < 0.1 * median if is_sparse else 0 < high - low < 0.3 * np.sqrt(median)
    if values.max() == 1:
        cause = "it holds only 0 and 1."
    elif is_flat and np.mean(values == 1) < 0.01:
        cause = f"the totals lie near {median:,.0f} and hardly a value is 1, as in rounded normalised values."
    else:
        return
    raise ChoiceError(contents.path, cause, "layer", [name], "That is, if these are the raw counts.")


def _is_logged(contents: Contents, name: str) -> bool:
    return name == "X" and "log1p" in contents.uns


def _no_counts(contents: Contents, faults: dict[str, InputError]) -> InputError:
    causes = " ".join(f"In {name}, {fault.cause}" for name, fault in faults.items())
    cause = f"no part of it holds counts. {causes}".strip()
    keep = "Keep the counts from before normalisation in X or in layers['counts']."
    if doubted := [name for name, fault in faults.items() if not isinstance(fault, NotCountsError)]:
        return ChoiceError(contents.path, cause, "layer", doubted, f"That is, if they are raw counts. {keep}")
    if any(
        "round_counts" in fault.remedy for name, fault in faults.items() if not _is_logged(contents, name)
    ):
        return NotCountsError(contents.path, cause, keep, may_round=True)
    return NotCountsError(contents.path, cause, keep)


def _same(contents: Contents, samples: dict[str, sparse.csr_matrix], first: str, second: str) -> bool:
    """`raw` may have more genes."""
    own, other = samples[first], samples[second]
    genes, others = (var_of(contents, name).index for name in (first, second))
    if genes.is_unique and others.is_unique and len(shared := genes.intersection(others)):
        own, other = own[:, genes.get_indexer(shared)], other[:, others.get_indexer(shared)]
    return own.shape == other.shape and not (own != other).nnz


def _was_normalised(counts: sparse.csr_matrix, values: sparse.csr_matrix | None) -> bool:
    """Whether `values` were made from `counts`: normalising keeps each spot's zeros, order and ties."""
    if values is None:
        return True
    if counts.shape != values.shape or ((counts != 0) != (values != 0)).nnz:
        return False
    spots, genes = counts.nonzero()
    before, after = (np.asarray(own[spots, genes], float).ravel() for own in (counts, values))
    order = np.lexsort((before, spots))
    within = np.diff(spots[order]) == 0
    return np.array_equal(np.sign(np.diff(before[order]))[within], np.sign(np.diff(after[order]))[within])


def _read_rows(
    contents: Contents, name: str, rows: np.ndarray, convert: Callable[[np.ndarray], np.ndarray]
) -> sparse.csr_matrix:
    path, matrix = contents.path, contents.matrices[name]

    def converted(part: Any) -> sparse.csr_matrix:
        part = part.compute() if hasattr(part, "compute") else part
        part = sparse.csr_matrix(part.astype(np.float32) if part.dtype == np.float16 else part)
        return sparse.csr_matrix((convert(part.data), part.indices, part.indptr), part.shape)

    attrs: Any = matrix.attrs if is_stored(matrix) and is_group(matrix) else {}
    spots, genes = map(int, attrs.get("shape", attrs.get("h5sparse_shape")) if attrs else matrix.shape)
    check_shape(path, spots, genes)
    if is_stored(matrix) and not attrs and path.exists():
        check_stored(path, matrix, _DENSE_ALLOWANCE)
    if spots != len(contents.obs):
        raise ValueError(f"{name} has {spots:,} rows, and obs has {len(contents.obs):,}")
    if attrs:
        layout = np.ravel(attrs.get("encoding-type", attrs.get("h5sparse_format"))).astype(str)[0]
        by_spot = {"csr": True, "csc": False}[layout[:3]]
        return read_compressed(path, matrix, (spots, genes), convert, by_spot=by_spot, rows=rows)
    if sparse.issparse(matrix):
        return converted(matrix if len(rows) == spots else matrix[rows])
    groups = np.split(rows, np.flatnonzero(np.diff(rows // (_DENSE_CHUNK_VALUES // genes))) + 1)
    chunks = (converted(matrix[int(own[0]) : int(own[-1]) + 1][own - own[0]]) for own in groups)
    return (
        sparse.vstack(list(chunks), format="csr") if convert is np.asarray else stacked(path, chunks, genes)
    )
