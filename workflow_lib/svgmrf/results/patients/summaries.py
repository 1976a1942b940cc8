"""Reduces each section to its levels, strengths, correlations and shares. It never sees the conditions.

A programme's level and strength are multiples of the cohort's average, against a depth without the members.
Against all counts, a programme that rose would seem to lower the others, and to lend them its strength.

A coupled pair's correlation is as it would be at the cohort's average depth. Counting noise weakens it, so a
shallow condition, or one that lowers a gene, would seem to uncouple the pair. Each gene's own counting noise
is therefore exchanged for the cohort's average, which is why each section is scored by itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.annotated import records
from svgmrf.annotated.step import Step
from svgmrf.annotated.tables import region_column
from svgmrf.annotated.tool import stage
from svgmrf.covariation.residuals import Residuals, null_spread, remove_programmes
from svgmrf.covariation.scores import Scores, noise_aware_scores
from svgmrf.covariation.spatial_variance import SpatialVariance
from svgmrf.covariation.spots import (
    Depth,
    SpotCounts,
    gather_spots,
    poisson_weights,
    runs,
    steady_depth,
)
from svgmrf.covariation.strength import count_weights, estimates_of
from svgmrf.results.programmes.count_scores import (
    SOURCE,
)
from svgmrf.results.programmes.search import loadings_to_allow_for
from svgmrf.results.programmes.stored import stored_programmes
from svgmrf.tissue.counts import gene_totals, row_chunks
from svgmrf.tissue.measured import MeasuredGenes, measured_genes

# In fewer spots, removing the programmes leaves little of a correlation.
FEWEST_SPOTS = 50
# A feature is a programme or a region (`name`), or a coupled pair (`name` and `partner`).
FEATURE = ["measure", "name", "partner"]
# Of the depth. With less, the genes in no programme are too few to measure it by, and members count too.
_LEAST_BACKGROUND = 0.25
# A programme is measured by the members that all sections have, if they are this share of it and this many.
# Fewer would no longer stand for it, and the sections that lack them are left out instead.
_LEAST_MEMBER_SHARE, _FEWEST_MEMBERS = 0.25, 3
# A score's response is smooth in depth, so a few typical spots stand for all.
_DEPTH_QUANTILES = (np.arange(16) + 0.5) / 16
# The range within which the count model fits a dispersion.
_DISPERSIONS = (0.03, 3.0)
# A section's own estimate of a variance scatters by about this factor, and says nothing within it.
_ERROR_LEEWAY = 1.5
# So many pairs give the spread of a section's null to within 4%.
_NULL_PAIRS = 1000


@dataclass(frozen=True)
class Measured:
    """Sections × features. A value that cannot be measured is NaN.

    `variance` does not follow the value's own noise: weights that did would bias shallow sections.
    """

    value: np.ndarray
    variance: np.ndarray
    weight: np.ndarray  # of a section among those of its patient
    evidence: np.ndarray  # a z-score that the feature is there, or NaN where that is no question

    def table(
        self, measure: str, sections: list[str], names: list[str], partners: list[str] | None = None
    ) -> pd.DataFrame:
        labels = {
            "section": np.repeat(np.array(sections, object), len(names)),
            "measure": measure,
            "name": np.tile(np.array(names, object), len(sections)),
            "partner": np.tile(np.array(partners or [""] * len(names), object), len(sections)),
        }
        numbers = {
            field.name: np.broadcast_to(getattr(self, field.name), self.value.shape).astype(float).ravel()
            for field in fields(self)
        }
        return pd.DataFrame(labels | numbers)


@stage
def section_summaries(
    adata: AnnData,
    *,
    groupby: str | None = None,
    mask_var: str = "selected",
    key: str | None = None,
) -> str:
    """Measure each programme, coupled pair and region in each section. `sv.tl.patients` begins with this.

    It knows neither patients nor conditions, and is not repeated while its result fits. `groupby` and
    `mask_var` count only where there are no programmes to say them.

    Returns
    -------
    The key under which the summaries are kept.
    """
    # Programmes that were sought but no longer fit must not pass for none.
    known = {name: records.lookup(adata, name, key) for name in ("programmes", "coupled_pairs")}
    earlier = known["programmes"] or known["coupled_pairs"]
    key = earlier.key if earlier else key or "programmes"
    step = Step(adata, "section_summaries", key, "programmes")
    programmes = step.need("programmes", key) if known["programmes"] else None
    coupled = (
        step.may_use("coupled_pairs", key) if programmes or not earlier else step.need("coupled_pairs", key)
    )
    pairs = coupled.table("coupled_pairs")[["gene_a", "gene_b"]].to_numpy() if coupled else np.empty((0, 2))
    given = {"groupby": groupby or region_column(adata), "mask_var": mask_var, "min_spots": 1}
    source: Mapping[str, Any] = programmes.state if programmes else given
    step.record.state = {"of": [source[name] for name in SOURCE], "after": sorted(step.record.upstream)}
    if (known_summaries := records.current(adata, "section_summaries", key)) and (
        known_summaries.state == step.record.state
    ):
        return key

    spots = step.spots(source["groupby"], source["min_spots"])
    regions = pd.Series(spots.regions, spots.rows).reindex(range(adata.n_obs))
    loadings, stored = pd.DataFrame(), programmes and stored_programmes(step, programmes)
    if programmes or len(pairs):
        loadings, stable = loadings_to_allow_for(step, source, None, key)
        loadings = loadings[stable]
    members, depth = (stored.weights, stored.depth) if stored else ({}, None)
    measured = measured_genes(step.cohort)
    summaries = summarise_sections(
        step.cohort, regions, loadings, members, [*map(tuple, pairs)], measured=measured, depth=depth
    )
    step.add_table("summaries", summaries)
    step.finish(unmeasured=measured.warnings())
    return key


def summarise_sections(
    cohort: AnnData,
    regions: pd.Series,
    loadings: pd.DataFrame,
    members: Mapping[str, pd.Series],
    pairs: Sequence[tuple[str, str]],
    *,
    measured: MeasuredGenes | None = None,
    depth: Depth | None = None,
) -> pd.DataFrame:
    """A row for each section and feature, NaN where it is unmeasured. Spots without a region are left out.

    Genes are named as in `var["gene"]`. `members` has each programme's weights, by any of them.
    `loadings` matters to the pairs only: it has a row for each gene among which they were sought, and a
    column for each programme to remove.
    `measured` and the steady `depth` are found unless you give them.
    """
    rows = np.flatnonzero(regions.notna())
    labels = regions.iloc[rows].to_numpy(str)
    section = cohort.obs["section"].to_numpy(str)
    sizes = pd.crosstab(section[rows], labels)
    tables = [region_shares(sizes.to_numpy()).table("share", list(sizes.index), list(sizes.columns))]
    spots = sizes.sum(axis=1)[lambda total: total >= FEWEST_SPOTS]
    blocks = dict(zip(section, cohort.obs.get("frame", cohort.obs["section"]).astype(str), strict=True))
    if spots.empty or not (members or pairs):
        return tables[0].assign(block=tables[0]["section"].map(blocks))

    names, spots = list(spots.index), spots.to_numpy()[:, None]
    genes, measured = pd.Index(cohort.var["gene"]), measured or measured_genes(cohort)
    is_measured = np.array([measured.in_section(name) for name in names])
    # What is removed before a pair is measured must be the same thing in every section.
    loadings = loadings[is_measured[:, _numbers(genes, loadings.index)].all(axis=0) & bool(pairs)]
    ends = [gene for pair in pairs for gene in pair]
    loadings = loadings.reindex(list(dict.fromkeys([*loadings.index, *ends]))).fillna(0)
    used = pd.Index(list(dict.fromkeys([*loadings.index, *chain(*(own.index for own in members.values()))])))
    columns, pair_columns = _numbers(genes, used), _numbers(used, ends).reshape(-1, 2)
    member_columns = [_numbers(used, own.index) for own in members.values()]

    depth, means = depth or steady_depth(cohort, labels, rows), gene_totals(cohort, rows) / len(rows)
    gathered = gather_spots(cohort, columns, labels, rows, depth=depth)
    counts, section_of = gathered.counts.tocsr(), section[gathered.rows]
    weights = background_weights(means * (depth.weights > 0), [columns[own] for own in member_columns])
    background = (
        None if weights is None else np.concatenate([chunk @ weights for _, chunk in row_chunks(cohort)])
    )
    factors = [
        _common_factors(own.to_numpy(), means[columns[at]], is_measured[:, columns[at]])
        for own, at in zip(members.values(), member_columns, strict=True)
    ]
    by_programme, by_pair = [], []
    for number, name in enumerate(names):
        scores = noise_aware_scores(_one_section(gathered, counts, section_of == name))
        totals = None if background is None else background[scores.spots.rows]
        by_programme.append(programme_sums(scores, member_columns, [own[number] for own in factors], totals))
        if pairs:
            by_pair.append(
                pair_sums(_first_genes(scores, len(loadings)), loadings.to_numpy(np.float32), pair_columns)
            )
    if members:
        level, strength = programme_measures(np.array(by_programme), spots)
        tables += [level.table("level", names, [*members]), strength.table("strength", names, [*members])]
    if pairs:
        first, second = map(list, zip(*pairs, strict=True))
        tables.append(pair_measure(np.array(by_pair), spots).table("correlation", names, first, second))
    return pd.concat(tables, ignore_index=True).assign(block=lambda rows: rows["section"].map(blocks))


def _common_factors(weights: np.ndarray, mean_counts: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """For each section (a row of `measured`), the factors of a programme's members: the same, or all 0."""
    sizes, kept = measured @ weights, np.ones(len(measured), bool)
    fewest = min(_FEWEST_MEMBERS, int(np.count_nonzero(weights)))
    while True:
        common = weights * measured[kept].all(axis=0)
        if common.sum() >= _LEAST_MEMBER_SHARE * weights.sum() and np.count_nonzero(common) >= fewest:
            return np.outer(kept, count_weights(common, mean_counts))
        kept &= sizes > sizes[kept].min()


def region_shares(sizes: np.ndarray) -> Measured:
    """The variance is that of the share's angle, the arcsine of its root."""
    spots = sizes.sum(axis=1, keepdims=True)
    return Measured(sizes / spots, 1 / (4 * spots), spots, np.array(np.nan))


def _numbers(genes: pd.Index, wanted: Sequence[str] | pd.Index) -> np.ndarray:
    return np.array([genes.get_loc(gene) for gene in wanted], np.int64)


def _one_section(spots: SpotCounts, counts: sparse.csr_matrix, own: np.ndarray) -> SpotCounts:
    """Its regions stay apart as strata, but count as one: a patient may have only a few spots of each."""
    parts = {name: getattr(spots, name)[own] for name in ("depth", "rows", "positions", "total")}
    parts |= {
        name: np.unique(getattr(spots, name)[own], return_inverse=True)[1] for name in ("stratum", "tile")
    }
    one = np.zeros(own.sum(), int)
    return replace(
        spots, counts=counts[own].tocsc(), region=one, section=one, block=one, region_names=[""], **parts
    )


def _first_genes(scores: Scores, count: int) -> Scores:
    spots = replace(scores.spots, counts=scores.spots.counts[:, :count], columns=scores.spots.columns[:count])
    return Scores(spots, scores.values[:, :count], scores.noise[:, :count], scores.response[:, :count])


def section_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each feature's weighted mean over the sections that have a value."""
    known = np.isfinite(values) & np.isfinite(weights)
    return quotient(np.where(known, values * weights, 0).sum(axis=0), np.where(known, weights, 0).sum(axis=0))


def section_median(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).median().to_numpy()


def quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)


def background_weights(mean_counts: np.ndarray, members: list[np.ndarray]) -> np.ndarray | None:
    """For all genes, scaled so that their sum is as precise as a Poisson count of its size.

    None where there is no programme, or where the programmes hold most of a panel.
    """
    if not members:
        return None
    others = mean_counts.copy()
    others[np.concatenate(members)] = 0
    weights = poisson_weights(mean_counts)
    return poisson_weights(others) if weights @ others > _LEAST_BACKGROUND * (weights @ mean_counts) else None


def programme_sums(
    scores: Scores, members: list[np.ndarray], factors: list[np.ndarray], background: np.ndarray | None
) -> np.ndarray:
    """For one section, a row for each programme: see `programme_measures` for the columns.

    A programme whose `factors` are all 0 is unmeasured here.
    """
    space = scores.spots.space()
    spots, sums = scores.spots, np.full((len(members), 7), np.nan)
    if background is not None:
        # No member is part of it, which the strength allows for.
        spots = replace(spots, depth=background, in_depth=np.zeros_like(spots.in_depth))
    measured = {
        at: (every[weights > 0], weights[weights > 0])
        for at, (every, weights) in enumerate(zip(members, factors, strict=True))
        if weights.any()
    }
    estimates = estimates_of(spots, [*measured.values()])
    for (at, (columns, weights)), (level, strength) in zip(measured.items(), estimates, strict=True):
        row = sums[at]
        counts = np.asarray(spots.counts[:, columns].sum(axis=0, dtype=np.float64)).ravel()
        # Half a count keeps the logarithm finite in a section without any.
        row[:2] = weights @ counts + 0.5, spots.depth.sum()
        if level.value > 0:
            # The squared coefficient of variation that counting gives to half of the members in a spot.
            counting = 2 * len(spots.depth) * (weights**2 @ counts) / (weights @ counts) ** 2
            row[2:6] = (
                level.variance / level.value**2,
                strength.value,
                strength.variance,
                counting,
            )
            row[6] = _covariation_z(scores.values[:, columns], space)
    return sums


def programme_measures(sums: np.ndarray, spots: np.ndarray) -> tuple[Measured, Measured]:
    """`sums` stacks the sections' `programme_sums`, and `spots` is a column of their sizes."""
    counts, depth, level_variance, strength, strength_variance, counting, evidence = np.moveaxis(sums, 2, 0)
    level = quotient(counts, depth)
    level_variance = np.where(level_variance > 0, level_variance, section_median(level_variance))
    levels = Measured(level / section_mean(level, spots), level_variance, spots, np.array(np.nan))

    def gaussian_variance(shared: np.ndarray) -> np.ndarray:
        return ((shared + counting) ** 2 + shared**2) / spots

    average = np.fmax(section_mean(strength, 1 / gaussian_variance(section_median(np.abs(strength)))), 0)
    # Heavy tails and spatial correlation, as the jackknife finds them in a typical section.
    inflation = np.fmax(section_median(strength_variance / gaussian_variance(np.fmax(strength, 0))), 1)
    variance = inflation * gaussian_variance(average)
    unit = np.fmax(average, np.sqrt(section_median(variance)))
    return levels, Measured(strength / unit, variance / unit**2, 1 / variance, evidence)


def _covariation_z(scores: np.ndarray, space: SpatialVariance) -> float:
    """That different members move together, allowing for each one's smoothness in space."""
    scores = scores[:, scores.any(axis=0)].astype(np.float64)
    if scores.shape[1] < 2:
        return np.nan
    products = scores.sum(axis=1) ** 2 - (scores**2).sum(axis=1)
    inflation = space.autocovariances(scores).inflation()[np.triu_indices(scores.shape[1], 1)].mean()
    z = products.sum() / np.sqrt(products @ products * inflation)
    # The sum is a chi-square less its mean, and skewed in few independent spots (Wilson and Hilferty).
    skew = 2 * inflation / (9 * len(scores))
    return float((np.cbrt(1 + 3 * z * np.sqrt(skew)) - 1 + skew) / np.sqrt(skew))


def pair_sums(scores: Scores, loadings: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For one section, a row for each pair of columns: see `pair_measure` for the columns."""
    residuals = remove_programmes(scores, loadings)
    correlation, variance = residuals.correlations(*pairs.T)
    variance *= _spread_of_any_pair(residuals) ** 2
    squares = np.einsum("ij,ij->j", residuals.values, residuals.values, dtype=np.float64)
    total = (squares - 2 * (residuals.induced * residuals.slopes).sum(axis=1)) / len(residuals.values)
    # The correlation is over the sums of squares, which the removal has shrunk.
    unshrunk = np.sqrt(quotient(squares / len(residuals.values), total))[pairs].prod(axis=1)
    responses = _responses(scores)
    power = (responses**2).sum(axis=0)
    overlap = quotient(responses[:, pairs].prod(axis=2).sum(axis=0), np.sqrt(power[pairs].prod(axis=1)))
    gain = quotient(unshrunk, overlap)
    noise, signal = quotient(scores.noise[0], power), quotient(total - scores.noise[0], power)
    return np.column_stack([correlation * gain, variance * gain**2, overlap, noise[pairs], signal[pairs]])


def _spread_of_any_pair(residuals: Residuals) -> float:
    """In a small, smooth section the removal takes chance patterns for factors, which widens the null."""
    ends = np.random.default_rng(0).integers(residuals.values.shape[1], size=(2, _NULL_PAIRS))
    correlation, variance = residuals.correlations(
        *np.unique(np.sort(ends[:, ends[0] != ends[1]], axis=0), axis=1)
    )
    z = quotient(correlation, np.sqrt(variance))
    return null_spread(z[np.isfinite(z)])


def pair_measure(sums: np.ndarray, spots: np.ndarray) -> Measured:
    """`sums` stacks the sections' `pair_sums`, and `spots` is a column of their sizes."""
    correlation, variance, overlap, noise_a, noise_b, signal_a, signal_b = np.moveaxis(sums, 2, 0)
    gain, expected = np.ones_like(correlation), quotient(np.ones(1), spots * overlap**2)
    inflation = np.fmax(section_median(variance / expected), 1)
    for noise, signal in ((noise_a, signal_a), (noise_b, signal_b)):
        usual_noise = 1 / section_mean(quotient(np.ones(1), noise), spots)
        usual_signal = np.fmax(section_mean(signal, spots / (noise + usual_noise) ** 2), 0)
        gain *= np.sqrt(quotient(signal + noise, np.fmax(signal, 0) + usual_noise))
        expected *= (usual_signal + noise) / (usual_signal + usual_noise)
    # Where a section's genes vary far more or less than usual, its own error is the better guide.
    own = quotient(gain**2, spots * overlap**2)
    expected = np.clip(expected, own / _ERROR_LEEWAY, own * _ERROR_LEEWAY)
    evidence = quotient(correlation, np.sqrt(variance))
    return Measured(correlation * gain, inflation * expected, 1 / expected, evidence)


def _responses(scores: Scores) -> np.ndarray:
    """How each score rises with its gene's log rate, in a few typical spots of each stratum (× genes).

    Rows are scaled so that summing their products gives a mean over spots. Two genes that are counted well
    in different spots seem less correlated than they are.
    """
    spots, mean = scores.spots, scores.response[0]
    dispersion = np.clip(np.nan_to_num(quotient(1 - scores.noise[0], mean**2)), *_DISPERSIONS)
    shapes, shares = [], []
    for rows in runs(spots.stratum):
        depth = spots.depth[rows]
        rate = np.asarray(spots.counts[rows].sum(axis=0)).ravel() / depth.sum()
        information = np.quantile(depth, _DEPTH_QUANTILES)[:, None] * rate * dispersion
        shapes.append(information / (1 + information))
        shares += [len(depth) / len(spots.depth) / len(_DEPTH_QUANTILES)] * len(_DEPTH_QUANTILES)
    shape = np.vstack(shapes)
    return np.sqrt(shares)[:, None] * shape * quotient(mean, np.array(shares) @ shape)
