"""What a programme is made of in some spots: each gene's share of it, and whether it supplies the gene.

A gene's share is its sum of products with the programme's other genes, over that sum for all its genes. This
listens most to the spots that are rich in the programme. Different genes' counting noise is independent, so
depth changes a share's error and not its value. The same sums about their means give the gene's slope on the
programme, to which a source that does not vary with the programme adds nothing.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy import sparse, special

from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import SpotCounts, indicator

FEWEST_SPOTS = 30
ABSENT = "The programme is not clearly present in both"
_OTHER_SOURCE = "Where the gene is higher, something else supplies much of it"
_SAME_SLOPE = "The gene does not rise more steeply with the programme"
_MARGIN = np.log2(1.25)
# Beyond so many spots, the variance is taken from the sums of tiles, so that no cells × genes matrix is held.
_MOST_SPOTS = 5_000
# An even sample of so many measures a share far more closely than the margin, and bounds the memory.
_SAMPLED_SPOTS = 100_000
# A variance has at most a degree of freedom for each tile of spots, and a few more from the other genes.
_SPOTS_IN_A_TILE, _LENT_DEGREES = 25, 4
_CLEAR_RIVAL, _CLEAR_SPREAD, _CLEAR_SLOPE = 3, 4, 1.64  # standard errors
_LEAST_SPREAD, _LEAST_SUPPLY = 0.05, 0.6
# Real members differ by about this much in their logarithms, however well they are counted.
_USUAL_DIFFERENCE = 0.2
_ROUNDS, _LEAST_OTHERS = 12, 0.3


@dataclass(frozen=True)
class Makeup:
    """Arrays over the genes, or of parts × genes. What describes a programme is repeated for its genes."""

    counts: np.ndarray  # the programme's, as the number of independent counts that would be as precise
    share: np.ndarray
    share_variance: np.ndarray
    uneven: np.ndarray  # the variance beyond counting of the logarithm of a typical gene's share
    degrees: np.ndarray
    borrowed: np.ndarray  # the part of `share` that another programme accounts for
    slope: np.ndarray  # times `spread`
    slope_variance: np.ndarray
    spread: np.ndarray  # the part of the programme's products that comes from its varying
    chance: np.ndarray  # the variance that counting alone gives to the spread
    one_count: np.ndarray  # what one count of the gene adds to its share

    def pooled(self, weights: np.ndarray) -> "Makeup":
        """The weighted mean of the parts. `weights` are parts × genes, or a column."""
        weights = _over(weights, weights.sum(axis=0))
        power = dict.fromkeys(("share_variance", "uneven", "slope_variance", "chance", "one_count"), 2)
        means = {name: (weights ** power.get(name, 1) * own).sum(axis=0) for name, own in vars(self).items()}
        spent = _over((weights**2 * self.share_variance) ** 2, self.degrees).sum(axis=0)
        means["degrees"] = np.maximum(_over(means["share_variance"] ** 2, spent), 1)
        return Makeup(**means)

    def __getitem__(self, parts: np.ndarray | int) -> "Makeup":
        return Makeup(*(own[parts] for own in vars(self).values()))

    @property
    def is_present(self) -> np.ndarray:
        """Where the programme's genes do not vary together, what is counted of them is background."""
        return self.spread > np.maximum(_CLEAR_SPREAD * np.sqrt(self.chance), _LEAST_SPREAD)


@dataclass(frozen=True)
class State:
    """Natural logarithms of each gene's amount in its programme."""

    level: np.ndarray
    variance: np.ndarray
    slope: np.ndarray
    slope_variance: np.ndarray
    own: np.ndarray  # of the part of the level that no other programme accounts for


def makeup_of(
    spots: SpotCounts, programme: np.ndarray, weights: np.ndarray, parts: list[np.ndarray]
) -> Makeup:
    """Each gene of `spots` has its `programme`'s number and a weight. A part is some of the rows."""
    counts = spots.counts.tocsr()
    parts = [rows[:: len(rows) // _SAMPLED_SPOTS + 1] for rows in parts]
    found = [_one_part(spots, rows, counts[rows], programme, weights) for rows in parts]
    return Makeup(*(np.array([getattr(own, item.name) for own in found]) for item in fields(Makeup)))


def _one_part(
    spots: SpotCounts, rows: np.ndarray, counts: sparse.csr_matrix, programme: np.ndarray, weights: np.ndarray
) -> Makeup:
    if len(rows) < FEWEST_SPOTS:
        return Makeup(*np.zeros((len(fields(Makeup)), len(programme))))
    depth, members = spots.depth[rows], indicator(programme, programme.max() + 1).T
    # A shallow spot has less say, and a very deep one no more than a usual one.
    say = np.minimum(depth / np.median(depth), 1)
    rates = sparse.csr_matrix(sparse.diags(1 / depth) @ counts @ sparse.diags(weights))
    amounts = (rates @ members).toarray()
    products = rates.copy()
    spot = np.repeat(np.arange(len(rows)), np.diff(rates.indptr))
    products.data *= amounts[spot, programme[rates.indices]] - rates.data

    pooling, space = _pooling(spots, rows)
    pooling = pooling @ sparse.diags(say)
    mean, mean_amount = say @ rates / say.sum(), say @ amounts / say.sum()
    mean_others = mean_amount[programme] - mean
    level, own = (pooling @ products).toarray(), (pooling @ rates).toarray()
    slope = level - own * mean_others - ((pooling @ amounts)[:, programme] - own) * mean
    slope += np.outer(pooling @ np.ones(len(rows)), mean * mean_others)

    level_all, slope_all = level @ members, slope @ members
    total = level_all.sum(axis=0)[programme]
    share = _over(level.sum(axis=0), total)
    # Spots that hold much of the programme pull the share towards themselves, which hides their error.
    leverage = _over(level_all, level_all.sum(axis=0))
    freed = 1 / np.sqrt(np.maximum(1 - (leverage**2).sum(axis=0), 0.1))[programme]
    influence = [
        (values - share * sums[:, programme]) * freed
        for values, sums in ((level, level_all), (slope, slope_all))
    ]
    sums = space.sums(_over(np.hstack(influence), np.tile(total, 2)))
    share_variance, slope_variance = np.split(sums.variance, 2)

    per_count = (say / depth)[:, None] * amounts
    one_count = _over((per_count**2 * amounts * depth[:, None]).sum(axis=0), (say @ amounts**2))
    one_count = _over(one_count[programme] * weights, total)
    padded = share + one_count / 2
    uneven = pd.Series(_over(share_variance - padded * one_count, padded**2)).groupby(programme)
    uneven = np.maximum(uneven.transform("median").to_numpy(), 0)
    holders = _over(np.ones(1), (leverage**2).sum(axis=0))[programme]
    degrees = np.minimum(np.minimum(sums.degrees[: len(share)], holders), len(rows) / _SPOTS_IN_A_TILE)
    typical = padded * one_count + uneven * padded**2
    moderated = (degrees * share_variance + _LENT_DEGREES * typical) / (degrees + _LENT_DEGREES)

    centred = (amounts - mean_amount) * np.sqrt(say)[:, None]
    rival, on_rival = _rivals(rates, say, centred, slope.sum(axis=0), share, programme)
    owed, together = on_rival * (1 - share), (centred.T @ centred)[programme, rival]
    counting = ((mean * weights) @ members)[programme]
    return Makeup(
        counts=_over(np.ones(1), (share * one_count) @ members)[programme],
        share=share,
        # A variance that is small by luck would make the call.
        share_variance=np.maximum(moderated, typical),
        uneven=uneven,
        degrees=degrees + _LENT_DEGREES,
        borrowed=_over(owed * (together + say.sum() * mean_amount[programme] * mean_amount[rival]), total),
        slope=_over(slope.sum(axis=0) - owed * np.maximum(together, 0), total),
        slope_variance=slope_variance,
        spread=_over(slope_all.sum(axis=0)[programme], total),
        chance=_over(2 * ((say / depth) ** 2).sum() * counting**2, total**2),
        one_count=one_count,
    )


def _pooling(spots: SpotCounts, rows: np.ndarray) -> tuple[sparse.csr_matrix, SpatialVariance]:
    if len(rows) <= _MOST_SPOTS:
        return sparse.identity(len(rows), format="csr"), spots.space(rows)
    _, first, tile = np.unique(spots.tile[rows], return_index=True, return_inverse=True)
    pooling = indicator(tile, len(first))
    centres = pooling @ spots.positions[rows] / np.bincount(tile)[:, None]
    return pooling, SpatialVariance(centres, spots.block[rows][first])


def _rivals(
    rates: sparse.csr_matrix,
    say: np.ndarray,
    centred: np.ndarray,
    slope: np.ndarray,
    share: np.ndarray,
    programme: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """With its own held fixed: the programme that each gene follows most clearly, and its slope on it."""
    seen, genes = centred.T @ centred, np.arange(len(programme))
    # Free of counting noise, as the slopes are.
    true = _over(np.bincount(programme, slope), 1 - np.bincount(programme, share**2))
    true = np.maximum(true, 0.25 * seen.diagonal())
    between = seen[programme]
    on_own = _over(slope, (1 - share) * true[programme])
    left = rates.T @ (centred * np.sqrt(say)[:, None]) - on_own[:, None] * between
    free = np.maximum(true - _over(between**2, true[programme, None]), 0.1 * seen.diagonal())
    variance = say @ rates.power(2) / say.sum() - (say @ rates / say.sum()) ** 2
    evidence = _over(left, np.sqrt(np.maximum(variance, 0)[:, None] * (free + seen.diagonal() - true)))
    evidence[genes, programme] = 0
    rival = evidence.argmax(axis=1)
    return rival, np.where(evidence > _CLEAR_RIVAL, _over(left, free), 0)[genes, rival]


def state_of(makeup: Makeup, programme: np.ndarray) -> State:
    """Of one part, or of pooled ones."""
    # Half a count keeps the logarithm finite.
    least = makeup.one_count / 2 + 1e-12
    share = makeup.share + least
    slope = np.maximum(_over(makeup.slope, makeup.spread), 0) + least
    # A gene's products leave itself out, so a gene that is much of its programme seems less than it is.
    others = np.ones_like(share)
    for _ in range(_ROUNDS):
        amount = share / others
        others = np.maximum(1 - amount / np.bincount(programme, amount)[programme], _LEAST_OTHERS)
    stretch = 1 / np.maximum(1 - 2 * share, 0.2) ** 2
    return State(
        np.log(share / others),
        (makeup.share_variance + 2 * least**2) / share**2 * stretch,
        np.log(slope / others),
        (_over(makeup.slope_variance, makeup.spread**2) + 2 * least**2) / share**2 * stretch,
        np.log(np.maximum(1 - makeup.borrowed / share, 1e-3)),
    )


def centred(values: np.ndarray, variance: np.ndarray, programme: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Less the weighted median of each programme's genes, and with that median's variance added."""
    weights = 1 / (variance + _USUAL_DIFFERENCE**2)
    order = np.lexsort((values, programme))
    totals = np.bincount(programme, weights)
    # Each programme's cumulative weights run from its number to the next.
    places = np.cumsum((weights / totals[programme])[order]) - (weights / totals[programme])[order] / 2
    median = np.interp(np.arange(len(totals)) + 0.5, places, values[order])
    error = np.pi / 2 * np.bincount(programme, weights**2 * variance) / totals**2
    return values - median[programme], variance + error[programme]


def difference(a: Makeup, b: Makeup, programme: np.ndarray) -> pd.DataFrame:
    """For each gene: the `log2_ratio` of a to b, its `standard_error`, and which guard it fails, if any."""
    first, second = state_of(a, programme), state_of(b, programme)
    ratio, variance = centred(first.level - second.level, first.variance + second.variance, programme)
    slope, slope_variance = centred(
        first.slope - second.slope, first.slope_variance + second.slope_variance, programme
    )
    supply = np.where(ratio > 0, first.slope - first.level, second.slope - second.level)
    own = np.where(ratio > 0, first.own, second.own)
    failed = np.select(
        [
            ~(a.is_present & b.is_present),
            (np.minimum(supply, own) < np.log(_LEAST_SUPPLY)) | (-own > np.abs(ratio) / 2),
            slope * np.sign(ratio) < np.maximum(np.abs(ratio) / 2, _CLEAR_SLOPE * np.sqrt(slope_variance)),
        ],
        [ABSENT, _OTHER_SOURCE, _SAME_SLOPE],
        "",
    )
    spent = first.variance**2 / a.degrees + second.variance**2 / b.degrees
    return pd.DataFrame(
        {
            "log2_ratio": ratio / np.log(2),
            "standard_error": np.sqrt(variance) / np.log(2),
            "degrees": variance**2 / spent,
            "untested": failed.astype(object),
        }
    )


def beyond_margin(log2_ratio: np.ndarray, error: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """The p of a difference of more than 1.25-fold, either way (McCarthy and Smyth 2009)."""
    near, far = (special.stdtr(degrees, (side * _MARGIN - np.abs(log2_ratio)) / error) for side in (1, -1))
    return near + far


def _over(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
