"""The ties between genes and their programmes, in each region.

A tie is the covariance of a gene's rate with the sum of the programme's other members. Different genes are
counted independently, so fewer reads raise its error and leave its size alone.
"""

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tool import setting, stage
from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import SpotCounts, gather_spots, indicator, runs
from svgmrf.covariation.strength import count_weights
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.networks.estimates import Estimates, Measured
from svgmrf.results.networks.transform import sampled
from svgmrf.results.programmes.stored import stored_programmes

# Among many true calls the usual one-sided rate lets in a lone false one, so it serves only for a
# programme's ties that are called together. Any other edge needs a stricter rate.
SPECIFIC_ALPHA, _ALPHA_IN_COMPANY, _COMPANY = 0.005, 0.025, 3
# More would not lower a tie's error below the least that `Measured` allows.
_MOST_SPOTS = 20_000
# A tie is measured where this many spots show the gene beside its programme, or would by chance. A gene that
# fewer show at all is absent, with a tie of 0, if the tissue's rate would have given it this many reads.
_FEWEST_DETECTED, _EXPECTED_READS = 3, 15
# With fewer reads a spot, a gene's reads are most of its depth, and no rate can be told.
_LEAST_DEPTH = 3


@stage
def members(
    adata: AnnData,
    *,
    regulators: bool = setting("regulators.enabled"),
    programmes_key: str | None = None,
    key_added: str = "networks",
) -> None:
    """Measure how closely each member and transcription factor follows its programme, in each region."""
    step = Step(adata, "members", key_added, "networks")
    record = step.need("programmes", programmes_key)
    programmes, spots = (
        stored_programmes(step, record),
        step.spots(record.state["groupby"], record.state["min_spots"]),
    )
    step.record.warnings.clear()
    shares = {name: own for name, own in programmes.weights.items() if name not in programmes.technical}
    if regulators:
        # The step does not build on them, so that the networks stay valid if they are sought again.
        found = records.require(adata, "regulators", record.key).table("regulators")
        for name, own in found[found["programme"].isin(list(shares))].groupby("programme")["gene"]:
            shares[name] = shares[name].reindex(
                shares[name].index.union(pd.Index(own), sort=False), fill_value=0
            )
    names = pd.Index(step.cohort.var["gene"].to_numpy(str), dtype=object)
    columns = np.flatnonzero(names.isin([gene for own in shares.values() for gene in own.index]))
    kept = sampled(spots, _MOST_SPOTS)
    counts = gather_spots(step.cohort, columns, kept.regions, kept.rows, depth=programmes.depth)
    estimates, p, much = measure_ties(counts, names[columns], shares)
    adjusted = adjusted_p(p.ravel()).reshape(p.shape)
    programme = pd.Index(estimates.ends[:, 1])
    likely = much & (adjusted < _ALPHA_IN_COMPANY)
    company = pd.DataFrame(likely).groupby(programme).transform("sum").to_numpy()
    specific = likely & ((company >= _COMPANY) | (adjusted < SPECIFIC_ALPHA))
    # Fewer reads would lose an unstable programme, and its ties with it.
    specific &= programme.isin(programmes.stable)[:, None]
    step.add_table("estimates", estimates.table())
    step.add_table("tests", pd.DataFrame({"adjusted_p": adjusted.ravel(), "specific": specific.ravel()}))
    step.finish()


def measure_ties(
    spots: SpotCounts, genes: pd.Index, shares: dict[str, pd.Series]
) -> tuple[Estimates, np.ndarray, np.ndarray]:
    """The ties, the p that each is stronger in a region than in the rest of the tissue, and whether much so.

    `shares` has each programme's weights by gene, with 0 for a gene that is only to be tied to it.
    """
    if not shares:
        none = Estimates.of(np.zeros((0, 2)), spots.region_names)
        return none, none.value, none.value > 0
    regions = runs(spots.region)
    spaces, sizes = [spots.space(rows) for rows in regions], np.bincount(spots.region)
    by_programme = [
        _programme_ties(spots, genes.get_indexer(own.index), own.to_numpy(), regions, spaces)
        for own in shares.values()
    ]
    ends = np.array([(gene, name) for name, own in shares.items() for gene in own.index], object)
    tied, seen = (
        Estimates.of(
            ends,
            spots.region_names,
            [Measured.joined(own[region][reading] for own in by_programme) for region in range(len(regions))],
        )
        for reading in (0, 1)
    )
    p = np.maximum(tied.p_stronger(sizes), seen.p_stronger(sizes))
    return tied, p, tied.is_much_stronger(sizes) & seen.is_much_stronger(sizes)


def _programme_ties(
    spots: SpotCounts,
    columns: np.ndarray,
    shares: np.ndarray,
    regions: list[slice],
    spaces: list[SpatialVariance],
) -> list[tuple[Measured, Measured]]:
    """For each region, two readings of the ties.

    In the first a gene is scaled to the programme's level there, so that a gene which is merely higher in a
    region has no stronger tie. The second leaves it as it is, so that neither has one which is merely scarce.
    """
    counts = spots.counts[:, columns].toarray().astype(np.float64)
    factors = count_weights(shares, counts.mean(axis=0))
    # Counts that are part of their depth are multinomial, and want depth and depth − 1. Counts outside it
    # share its counting noise, which depth + 1 and depth + 2 cancel.
    outside = float(shares @ (spots.in_depth[spots.columns[columns]] == 0))
    first, second = spots.depth + outside, np.maximum(spots.depth - 1 + 3 * outside, 1)
    gene, rest = (
        _relative(own / first[:, None]) for own in (counts, (counts @ factors)[:, None] - counts * factors)
    )

    found = []
    for rows in regions:
        # Relative, so that sequencing a region more deeply does not change whom it listens to.
        say = np.minimum(spots.total[rows] / np.median(spots.total[rows]), 1)
        say /= say.sum()
        stratum = spots.stratum[rows] - spots.stratum[rows.start]
        x, y = gene[rows], rest[rows]
        sums = indicator(stratum, stratum[-1] + 1).multiply(say).tocsr()
        mean_x, mean_y = ((sums @ own / np.bincount(stratum, say)[:, None])[stratum] for own in (x, y))
        products = (x - mean_x) * (y - mean_y) + x * y * (first[rows] / second[rows] - 1)[:, None]
        level_x, level_y = (np.where(say @ own > 0, say @ own, np.nan) for own in (x, y))
        covariance, lift = say @ products, level_y / level_x
        influence = say[:, None] * (products - covariance + covariance * (y / level_y - x / level_x))
        shown, together = np.count_nonzero(x, axis=0), np.count_nonzero(x * y, axis=0)
        measurable = np.maximum(together, shown * (y > 0).mean(axis=0)) >= _FEWEST_DETECTED
        measurable &= np.median(spots.total[rows]) >= _LEAST_DEPTH
        # A gene of few reads may by chance miss the programme's spots, and is no surer for that.
        least = np.sqrt((say @ (x - mean_x) ** 2) * (say @ (y - mean_y) ** 2) * (say @ say))
        lacking = (shown < _FEWEST_DETECTED) & (
            counts.sum(axis=0) * spots.depth[rows].sum() / spots.depth.sum() >= _EXPECTED_READS
        )
        found.append((np.where(measurable, covariance, np.nan), influence, lift, least, lacking))

    sizes = np.array([rows.stop - rows.start for rows in regions])
    variance = sizes @ np.nan_to_num([covariance for covariance, *_ in found]) @ shares / sizes.sum()
    spread = np.sqrt(variance) if variance > 0 else np.nan
    readings = []
    for (covariance, influence, lift, least, lacking), rows, space in zip(
        found, regions, spaces, strict=True
    ):
        # The arcsinh keeps one wild gene from ruling, and evens out errors that grow with the tie.
        tied, seen = covariance * lift / spread, covariance / spread
        slope = lift / spread / np.hypot(1, tied)
        own = Measured.from_influence(
            np.arcsinh(tied), influence * slope, space, spots.tile[rows], least * slope
        )
        errors = np.nan_to_num(own.errors / (slope * spread * np.hypot(1, seen))[:, None])
        other = Measured(np.where(np.isnan(own.value), np.nan, np.arcsinh(seen)), errors, own.degrees)
        readings.append((own.zero_at(lacking), other.zero_at(lacking)))
    return readings


def _relative(rates: np.ndarray) -> np.ndarray:
    means = rates.mean(axis=0)
    return rates / np.where(means > 0, means, np.inf)
