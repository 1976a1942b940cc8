"""cNMF's and starCAT's spectra: a weight for every gene in every programme."""

import re
from pathlib import Path

import numpy as np

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.gene_lists import GeneSet, checked_genes
from svgmrf.inputs.user_files.marker_tables import has_tests
from svgmrf.inputs.user_files.tables import Row, column_key, is_total, number, split_rows
from svgmrf.inputs.user_files.text import listing

# At most 50 members are taken, down to a third of the fifth largest weight, since one or two abundant
# genes may stand far above the rest.
_MOST_MEMBERS, _LEADING_GENES, _MEMBER_SHARE = 50, 5, 1 / 3
_SAMPLED_CELLS = 20
_PROGRAMME = re.compile(r"(|x|v|p|mp|gep|usage|c?nmf|factor|topic|component|program(me)?)_?\d+")


def read_spectra(path: Path, text: str) -> dict[str, GeneSet] | None:
    """None for any other table. The genes may be its rows if the file's name or the headings say spectra."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip()]
    middle = filled[len(filled) // 2] if filled else ""
    separator = next((separator for separator in "\t;," if separator in middle), None)
    if separator is None or not _holds_numbers(middle.replace('"', "").split(separator)[1:]):
        return None
    rows = [row for row in split_rows(path, lines, separator) if len(row.cells) > 1]
    rows = [row for row in rows if not is_total(row.cells[0])]
    if len(rows) < 2 or not all(_holds_numbers(row.cells[1:]) for row in rows[1:]):
        return None
    header, *body = rows
    width = max(len(row.cells) for row in body) - 1
    # R gives the rows' names no heading.
    across, down = header.cells[-width:], [row.cells[0] for row in body]
    keys = [column_key(name) for name in across]
    by_row = width > max(len(body), _SAMPLED_CELLS)
    is_stated = re.search("spectra|starcat", path.name.lower()) or all(map(_PROGRAMME.fullmatch, keys))
    by_column = is_stated and len(body) >= _LEADING_GENES and not has_tests(keys)
    if len(across) < width or "" in across or not (by_row or by_column):
        return None
    values = np.nan_to_num(np.array([_numbers(path, row, width) for row in body]))
    names, genes, values = (down, across, values) if by_row else (across, down, values.T)
    if len(set(names)) < len(names):
        raise InputError(path, "two of its programmes have the same name.", "Rename one.")
    sets = {}
    for name, weights in zip(names, _specific_weights(values), strict=True):
        top = np.argsort(-weights, kind="stable")[:_MOST_MEMBERS]
        members = {
            symbol: float(weights[gene] / weights[top[0]])
            for gene in top[weights[top] > max(_MEMBER_SHARE * weights[top[_LEADING_GENES - 1]], 0)][::-1]
            for symbol in checked_genes(path, (header if by_row else body[gene]).line, [genes[gene]])
        }
        if members:
            sets[name] = GeneSet("", frozenset(members), members)
    return sets or None


def _holds_numbers(cells: list[str]) -> bool:
    numbers = [number(cell.strip()) for cell in cells[:_SAMPLED_CELLS]]
    return None not in numbers and any(value == value for value in numbers)


def _numbers(path: Path, row: Row, width: int) -> np.ndarray:
    try:
        values = np.array(row.cells[1:], float)
    except ValueError:
        values = np.array([np.inf if (value := number(cell)) is None else value for cell in row.cells[1:]])
    if np.isinf(values).any():
        cause = f"line {row.line} has {listing([row.cells[1 + np.isinf(values).argmax()]])} as a weight."
        raise InputError(path, cause, "Give cNMF's table of spectra as cNMF wrote it.")
    return np.pad(values, (0, width - len(values)))


def _specific_weights(spectra: np.ndarray) -> np.ndarray:
    """cNMF's scores say how specific a gene is. Its other spectra are rates, led by the same abundant genes
    in every programme, so each is set against the other programmes', in units of counting noise.
    """
    if spectra.min() < 0 or len(spectra) < 2:
        return spectra
    shares = spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)
    others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
    # Among abundant genes only the fold change counts, as their noise is no longer that of counting.
    level = (shares + others) / 2 / shares.mean()
    return (shares - others) / shares.mean() / np.sqrt(np.maximum(level * (1 + level), 1e-12))
