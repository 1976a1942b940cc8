"""What the page draws its own maps from: the spots' places, the programmes' scores and every gene's counts.

A *dot* is a spot, or a square of neighbouring spots where the page cannot hold each one. Every gene and
every programme is packed on a line of its own, so that the browser unpacks only the one that it shows.
"""

import base64
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated.cohort import as_cohort
from svgmrf.report.canvas import region_numbers
from svgmrf.report.page.tables import pack, pack_json
from svgmrf.report.results import Results
from svgmrf.report.tissue import Section
from svgmrf.tissue.counts import gene_counts, gene_totals

# What the byte of a count stands for: itself up to 63, and then steps of 5%.
_EXACT = 63
COUNTS = np.r_[:_EXACT, np.rint(_EXACT * 1.05 ** np.arange(256 - _EXACT))].astype(int)
SCORE_STEPS = 16  # to a doubling; a score's byte is 128 at the mean, and 0 where there is none
_MOST_DOTS = 400_000  # that a browser redraws without delay
_BYTES_PER_DOT, _BYTES_PER_SCORE, _BYTES_PER_GENE = 9, 1.0, 60
_SAMPLED_RUN, _SAMPLED_SPOTS, _SPOTS_AT_A_TIME, _GENES_AT_A_TIME = 500, 10_000, 20_000, 500
_UNITS = 20  # whole numbers to the width of a dot


class Maps(NamedTuple):
    blocks: dict[str, str]
    """`dots`, `scores` and `counts`. A gene that is left out has an empty line."""
    left_out: np.ndarray
    """Those genes' columns."""
    pooled: bool


def packed_maps(results: Results, order: np.ndarray, n_needed: int, n_asked: int, budget: int) -> Maps:
    """As many genes as `budget` bytes hold, in their `order`.

    Spots are pooled where the first `n_needed` genes would not fit. The first `n_asked` always stay.
    """
    tissue = results.tissue
    cohort, rows = as_cohort(tissue.adata), tissue.rows
    sample = rows[np.arange(len(rows)) // _SAMPLED_RUN % (len(rows) // _SAMPLED_SPOTS + 1) == 0]
    totals = gene_totals(cohort, sample)[order] * len(rows) / len(sample)

    most, per_dot = min(len(rows), _MOST_DOTS), _BYTES_PER_DOT + _BYTES_PER_SCORE * len(results.programmes)
    while most > 100 and most * per_dot + _expected_bytes(totals[:n_needed], most).sum() > budget:
        most = int(0.9 * most)
    dot, dots = _dots(results, most)
    n_dots = len(dots["x"])
    blocks = {"dots": pack_json(dots), "scores": "\n".join(_scores(results, dot))}

    room = budget - sum(map(len, blocks.values()))
    tried = order[: max(n_asked, int((_expected_bytes(totals, n_dots).cumsum() < 1.3 * room).sum()))]
    lines, columns = np.full(cohort.n_vars, "", object), np.sort(tried)
    lines[columns] = list(_packed_genes(_coded_counts(cohort, rows, columns, dot)))
    n_kept = max(n_asked, int((np.cumsum([len(line) + 1 for line in lines[tried]]) < room).sum()))
    lines[order[n_kept:]] = ""
    return Maps(blocks | {"counts": "\n".join(lines)}, np.sort(order[n_kept:]), n_dots < len(rows))


def _expected_bytes(totals: np.ndarray, n_dots: int) -> np.ndarray:
    """From the entropy of geometric counts, which no other counts of the same mean exceed."""
    mean = np.maximum(totals / n_dots, 1e-12)
    bits = (1 + mean) * np.log2(1 + mean) - mean * np.log2(mean)
    return _BYTES_PER_GENE + n_dots * bits / 6


def _dots(results: Results, most: int) -> tuple[np.ndarray, dict[str, Any]]:
    """Each spot's dot, and the dots' places. With at most `most` spots, each is its own."""
    sections, region = results.tissue.sections, region_numbers(results)
    # In spot spacings. Narrower squares would hold one spot or two by turns, which shows as stripes.
    width = 1.0 if len(region) <= most else max(1.5, float(np.sqrt(len(region) / most)))
    while True:
        grids = [_grid(section, width) for section in sections]
        excess = sum(len(xy) for xy, _ in grids) / max(most, len(sections))
        if excess <= 1:
            break
        width *= max(1.05, np.sqrt(excess))
    dot, start = np.empty(len(region), int), 0
    about, sizes = [], []
    for section, (xy, member) in zip(sections, grids, strict=True):
        dot[section.rows] = start + member
        first = results.tissue.spots.iloc[section.rows[0]]
        names = {what: str(first[what]) for what in ("patient", "condition") if pd.notna(first.get(what))}
        place = {"start": start, "end": start + len(xy), "microns": section.pitch * width / _UNITS}
        about.append({"name": section.name} | names | place)
        sizes.append(section.diameters / section.pitch if width == 1 else np.ones(len(xy)))
        start += len(xy)
    x, y = np.rint(_UNITS * np.vstack([xy for xy, _ in grids])).astype(int).T.tolist()
    votes = sparse.coo_matrix((np.ones(len(dot), np.float32), (dot, region))).toarray()
    return dot, {
        "sections": about,
        "x": x,
        "y": y,
        "size": np.rint(_UNITS * np.concatenate(sizes)).astype(int).tolist(),
        "region": votes.argmax(axis=1).tolist(),
        "depth": np.bincount(dot, results.depth["total_counts"]).astype(int).tolist(),
    }


def _grid(section: Section, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The dots' positions, in their widths, and each spot's dot."""
    xy = (section.xy - section.xy.min(axis=0)) / (section.pitch * width)
    if width == 1:
        return xy, np.arange(len(xy))
    squares = xy.astype(np.int64)
    member, _ = pd.factorize(squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1])
    return squares[np.unique(member, return_index=True)[1]], member


def _scores(results: Results, dot: np.ndarray) -> Iterator[str]:
    for programme in results.programmes.index:
        means = results.scores[programme].astype(float).groupby(dot).mean().to_numpy()
        codes = np.nan_to_num(np.rint(128 + SCORE_STEPS * means).clip(1, 255))
        yield pack(codes.astype(np.uint8).tobytes())


def _coded_counts(
    cohort: AnnData, rows: np.ndarray, columns: np.ndarray, dot: np.ndarray
) -> sparse.csc_matrix:
    """Dots × genes, as places in `COUNTS`."""
    some = None if len(columns) == cohort.n_vars else columns
    if dot.max() + 1 == len(dot):
        counts = gene_counts(cohort, some, rows)
    else:
        pool = sparse.csc_matrix((np.ones(len(dot), np.int32), (dot, np.arange(len(dot)))))
        parts = (slice(start, start + _SPOTS_AT_A_TIME) for start in range(0, len(rows), _SPOTS_AT_A_TIME))
        counts = sum(pool[:, part].tocsr() @ gene_counts(cohort, some, rows[part]) for part in parts)
    codes, large = counts.data.astype(np.uint8), np.flatnonzero(counts.data > _EXACT)
    codes[large] = np.searchsorted((COUNTS[1:] + COUNTS[:-1]) / 2, counts.data[large])
    coded = sparse.csr_matrix((codes, counts.indices, counts.indptr), counts.shape)
    is_in_order = counts.shape[0] < len(dot) or (np.diff(dot) > 0).all()
    return (coded if is_in_order else coded[np.argsort(dot)]).tocsc()


def _packed_genes(counts: sparse.csc_matrix) -> Iterator[str]:
    """For each gene: how many dots to skip before each of its counts, and then those counts."""
    for first in range(0, counts.shape[1], _GENES_AT_A_TIME):
        starts = counts.indptr[first : first + _GENES_AT_A_TIME + 1]
        dots, codes = (values[starts[0] : starts[-1]] for values in (counts.indices, counts.data))
        starts = starts - starts[0]
        skips = np.diff(dots, prepend=np.int32(0)) - 1
        leading = starts[:-1][np.diff(starts) > 0]
        skips[leading] = dots[leading]
        # A skip that no byte holds is broken by counts of zero.
        long = np.flatnonzero(skips > 255)
        breaks = np.repeat(long, skips[long] >> 8)
        skips, codes = np.insert(skips.astype(np.uint8), breaks, 255), np.insert(codes, breaks, 0)
        starts = (starts + np.searchsorted(breaks, starts)).tolist()
        for start, end in pairwise(starts):
            # Counts do not repeat in runs, so only Huffman's codes help, and each half needs its own.
            packer = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY, memLevel=6)
            packed = packer.compress(skips[start:end].data) + packer.flush(zlib.Z_BLOCK)
            yield base64.b64encode(packed + packer.compress(codes[start:end].data) + packer.flush()).decode()
