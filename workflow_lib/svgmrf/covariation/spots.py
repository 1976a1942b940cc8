"""The counts of chosen genes and each spot's depth, with the spots grouped by region, section and tile."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.estimator.numerics.compiled import compiled
from svgmrf.estimator.tiles import spatial_tiles
from svgmrf.tissue.counts import counts_by_gene, gene_totals, row_chunks
from svgmrf.tissue.measured import is_measured

if TYPE_CHECKING:
    from anndata import AnnData

# The usual variance of a gene's log rate. Beyond 1 / this many counts a gene says little more about depth.
TYPICAL_DISPERSION = 0.3

# Steady genes are sought in a sample, which bounds the cost. It shows a correlation of 0.05 at three errors.
_SAMPLED_SPOTS, _SAMPLED_GENES, _PROBE_GENES = 4_000, 2_000, 500
# Each round measures against the last one's genes. Planted programmes have left the depth by the third.
_ROUNDS = 4
# A gene is steady up to twice the shared variance of the panel's lowest tenth. So a tenth of the genes
# suffices, and a panel of independent genes, which all share about as little, keeps nearly all.
_QUIET_SHARE, _ABOVE_QUIET = 0.1, 2
_PARTNERS = 3  # a gene's closest few are its pairs, and too few to be a programme
_LARGEST_RESIDUAL = 6  # standard deviations, so that one spot cannot correlate two genes
# With fewer genes or counts than these, the depth's own noise outweighs what the programmes do to a total.
_FEWEST_STEADY_GENES, _FEWEST_STEADY_COUNTS = 10, 10
# What steady genes may still share: a typical other gene explains a change of 3% in their rates. The quietest
# genes of a panel of markers share more, and are its commonest cell type, which is a worse measure than all.
_MOST_SHARED = 0.03**2

UNSTEADY_DEPTH = (
    "Too few genes of this panel are independent of the programmes to measure a spot's depth by. One "
    "programme's rise therefore lowers the others' scores, so read negative links and small differences in "
    "level or strength with care."
)


@dataclass(frozen=True)
class Depth:
    """How to weigh a spot's counts for a total that is as precise as a Poisson count of its size."""

    weights: np.ndarray  # for all genes, and 0 for those left out
    steady: bool  # whether the panel has genes enough that no programme moves

    @property
    def warnings(self) -> list[str]:
        return [] if self.steady else [UNSTEADY_DEPTH]


@dataclass(frozen=True)
class SpotCounts:
    """Spots are sorted by region, section, tile and position, so their given order changes nothing.

    A stratum is the part of a region that lies in one section. Regions and strata ascend from 0. A tile
    runs through all the cuts of its block, so it recurs in several strata.
    """

    counts: sparse.csc_matrix  # spots × genes
    depth: np.ndarray
    rows: np.ndarray  # each spot's row in the cohort
    region: np.ndarray
    stratum: np.ndarray
    tile: np.ndarray
    region_names: list[str]
    positions: np.ndarray  # in microns, in the frame of the block
    section: np.ndarray  # numbers from 0
    block: np.ndarray  # numbers from 0, which adjacent cuts share once they are aligned
    total: np.ndarray  # the depth over all genes, which says how well a spot was read, whatever is in it
    in_depth: np.ndarray  # the weight in `depth` of each of the cohort's genes
    columns: np.ndarray  # each gene's column in the cohort
    steady: bool  # as in `Depth`

    def space(self, rows: np.ndarray | slice = slice(None)) -> SpatialVariance:
        return SpatialVariance(self.positions[rows], self.section[rows], self.block[rows])


def gather_spots(
    cohort: "AnnData",
    columns: np.ndarray,
    regions: np.ndarray,
    rows: np.ndarray | None = None,
    *,
    depth: Depth | None = None,
) -> SpotCounts:
    """The genes `columns` (numbers) of all spots, or of some ascending `rows`, each of which has a region.

    Give `depth` if it is known already. It may be that of other rows.
    """
    rows = np.arange(cohort.n_obs) if rows is None else np.asarray(rows)
    columns = np.asarray(columns, np.int64)
    depth, totals = (depth, gene_totals(cohort, rows)) if depth else _depth_and_totals(cohort, regions, rows)
    names, region = np.unique(np.asarray(regions).astype(str), return_inverse=True)
    section = np.unique(cohort.obs["section"].to_numpy(str)[rows], return_inverse=True)[1]
    positions, block = aligned_places(cohort, rows)
    tile = spatial_tiles(positions, region, section, block)
    both = np.column_stack([depth.weights, poisson_weights(totals / len(rows))])
    steady, total = weighted_totals(cohort, both, rows).T
    order = np.lexsort((total, *positions.T, tile, section, region))
    stratum = np.unique(region * (section.max() + 1) + section, return_inverse=True)[1]
    return SpotCounts(
        counts_by_gene(cohort, columns, rows[order]),
        steady[order],
        rows[order],
        region[order],
        stratum[order],
        tile[order],
        names.tolist(),
        positions[order],
        section[order],
        block[order],
        total[order],
        depth.weights,
        columns,
        depth.steady,
    )


def aligned_places(cohort: "AnnData", rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of `rows`, and the numbers of their blocks. An unaligned section is one."""
    positions, frame = ("aligned", "frame") if "frame" in cohort.obs else ("microns", "section")
    block = np.unique(cohort.obs[frame].to_numpy(str)[rows], return_inverse=True)[1]
    return np.asarray(cohort.obsm[positions])[rows], block


def steady_depth(
    cohort: "AnnData",
    regions: np.ndarray | None = None,
    rows: np.ndarray | None = None,
    *,
    eligible: np.ndarray | None = None,
) -> Depth:
    """A depth that one programme's rise does not move: the total of the genes that covary least with others.

    It is for all spots or some ascending `rows`, and `regions` has a label for each of these. Only genes that
    all sections measured count, and of those only the mask `eligible`.
    """
    rows = np.arange(cohort.n_obs) if rows is None else np.asarray(rows)
    return _depth_and_totals(cohort, regions, rows, eligible)[0]


def _depth_and_totals(
    cohort: "AnnData", regions: np.ndarray | None, rows: np.ndarray, eligible: np.ndarray | None = None
) -> tuple[Depth, np.ndarray]:
    """That depth, and each gene's counts in `rows`, from one pass over the counts."""
    stratum = section = np.unique(cohort.obs["section"].to_numpy(str)[rows], return_inverse=True)[1]
    if regions is not None:
        region = np.unique(np.asarray(regions).astype(str), return_inverse=True)[1]
        stratum = np.unique(region * (stratum.max() + 1) + stratum, return_inverse=True)[1]
    positions = np.asarray(cohort.obsm["microns"])[rows]
    order = np.lexsort((*positions.T, stratum))
    sampled = order[np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLED_SPOTS)).round().astype(int)]
    sampled = sampled[np.argsort(spatial_tiles(positions[sampled], stratum[sampled]), kind="stable")]
    sums, parts, done = np.zeros((stratum.max() + 1, cohort.n_vars)), [], 0
    for own, chunk in row_chunks(cohort, rows):
        places = np.arange(done, done + len(own))
        _add_rows(chunk.indptr, chunk.indices, chunk.data, stratum[places], sums)
        parts.append(chunk if len(sampled) == len(rows) else chunk[np.isin(places, sampled)])
        done += len(own)
    of_strata = section[np.unique(stratum, return_index=True)[1]]
    measured = is_measured(indicator(of_strata, section.max() + 1) @ sums).all(axis=0)
    means = sums.sum(axis=0) / len(rows) * (measured if eligible is None else measured & eligible)
    genes = _representative_genes(means)
    sample = np.vstack([own[:, genes].astype(np.float32).toarray() for own in parts])
    quiet = _steady_genes(
        sample[np.argsort(np.argsort(sampled))], sums[:, genes], stratum[sampled], means[genes]
    )
    if quiet is not None and not quiet.all():
        means *= np.isin(np.arange(len(means)), genes[quiet])
    return Depth(poisson_weights(means), quiet is not None), sums.sum(axis=0)


def weighted_totals(cohort: "AnnData", weights: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """At least 1, so that they can serve as depths."""
    return np.maximum(np.concatenate([chunk @ weights for _, chunk in row_chunks(cohort, rows)]), 1)


def poisson_weights(means: np.ndarray) -> np.ndarray:
    """For a total in which abundant genes count for less, and that is as precise as a count of its size.

    A plain total follows the few most abundant genes. A gene whose mean count is given as 0 is left out.
    """
    weights = (means > 0) / (1 + TYPICAL_DISPERSION * means)
    return weights * (weights @ means) / (weights**2 @ means) if means.any() else weights


def indicator(labels: np.ndarray, count: int) -> sparse.csr_matrix:
    """Labels × spots: its product with a matrix sums the rows of each label."""
    return sparse.csr_matrix((np.ones(len(labels)), (labels, np.arange(len(labels)))), (count, len(labels)))


def run_starts(labels: np.ndarray) -> np.ndarray:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.diff(labels, prepend=labels[:1] - 1))


def runs(labels: np.ndarray) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([*run_starts(labels).tolist(), len(labels)])]


@compiled
def _add_rows(
    pointers: np.ndarray, genes: np.ndarray, counts: np.ndarray, label: np.ndarray, sums: np.ndarray
) -> None:
    """Adds each row of a CSR matrix to the row of `sums` that its label names."""
    for spot in range(len(label)):
        for entry in range(pointers[spot], pointers[spot + 1]):
            sums[label[spot], genes[entry]] += counts[entry]


def _steady_genes(
    counts: np.ndarray, sums: np.ndarray, stratum: np.ndarray, means: np.ndarray
) -> np.ndarray | None:
    """A mask of the steady columns of `counts`, or None if the panel lacks them. `sums` is strata × genes."""
    if len(means) < 2 * _FEWEST_STEADY_GENES:
        return None
    mirror = np.concatenate([np.arange(own.start, own.stop)[::-1] for own in runs(stratum)])

    def settle(quiet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        for _ in range(_ROUNDS):
            weights = poisson_weights(means * quiet)
            rates = (sums / np.maximum(sums @ weights, 1)[:, None]).astype(np.float32)
            depth = np.maximum(counts @ weights.astype(np.float32), 1)
            shared, chance = _shared_variance(counts, rates[stratum] * depth[:, None], mirror)
            before, quiet = quiet, shared <= _ABOVE_QUIET * np.quantile(shared, _QUIET_SHARE) + chance
            if (quiet == before).all():
                break
        return quiet, shared

    quiet, shared = settle(np.ones(len(means), bool))
    if quiet.mean() < 0.5:
        # Against a programme that holds most reads, some of its own members look steady. The larger group is.
        quiet, shared = max((quiet, shared), settle(~quiet), key=lambda found: found[0].sum())
    weights = poisson_weights(means * quiet)
    few = quiet.sum() < _FEWEST_STEADY_GENES or np.median(counts @ weights) < _FEWEST_STEADY_COUNTS
    if (few and not quiet.all()) or np.average(shared, weights=weights * means) > _MOST_SHARED:
        return None
    return quiet


def _representative_genes(means: np.ndarray) -> np.ndarray:
    """All counted genes of a panel. Of more, an even draw in proportion to what each says about depth."""
    genes = np.argsort(-means, kind="stable")[: np.count_nonzero(means)]
    if len(genes) <= _SAMPLED_GENES:
        return genes
    reached = np.cumsum(means[genes] / (1 + TYPICAL_DISPERSION * means[genes]))
    return genes[np.unique(np.searchsorted(reached, np.linspace(0, reached[-1], _SAMPLED_GENES)))]


def _shared_variance(
    counts: np.ndarray, expected: np.ndarray, mirror: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variance of each gene's log rate that a typical other gene explains beyond chance, and by chance.

    Chance is measured with the other genes' spots in the order `mirror`, which keeps them smooth in space.
    """
    spread = np.sqrt(expected * (1 + TYPICAL_DISPERSION * expected) + 1e-12)
    residuals = np.minimum((counts - expected) / spread, _LARGEST_RESIDUAL)
    residuals -= residuals.mean(axis=0)
    size = np.sqrt(np.einsum("ij,ij->j", residuals, residuals)) + 1e-6
    residuals /= size
    probes = np.arange(0, counts.shape[1], -(-counts.shape[1] // _PROBE_GENES))
    typical = []
    for others in (residuals[:, probes], residuals[np.ix_(mirror, probes)]):
        squares = (residuals.T @ others) ** 2
        squares[probes, np.arange(len(probes))] = 0
        typical.append(np.sort(squares, axis=1)[:, :-_PARTNERS].mean(axis=1))
    variance = len(counts) * (size / np.maximum((expected / spread).sum(axis=0), 1e-6)) ** 2
    return np.maximum(typical[0] - typical[1], 0) * variance, typical[1] * variance
