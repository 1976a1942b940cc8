"""Genes between conditions: in the whole tissue, in each region, and for the same amount of their programme.

In the tissue and in a region, a patient's value is the logarithm of the gene's summed counts over the
patient's size factor, as in limma's voom.
"""

from collections.abc import Iterator
from typing import NamedTuple
from warnings import catch_warnings

import numpy as np
import pandas as pd
from anndata import AnnData

from svgmrf.annotated.step import Spots
from svgmrf.covariation.spots import TYPICAL_DISPERSION, indicator
from svgmrf.estimator.false_discoveries import adjusted_p
from svgmrf.results.comparison.states.makeup import Makeup, beyond_margin, centred, difference, state_of
from svgmrf.results.comparison.states.own_genes import own_genes
from svgmrf.results.patients import GENE
from svgmrf.results.patients.conditions import TEST_COLUMNS
from svgmrf.results.patients.design import FEWEST_PATIENTS, Design
from svgmrf.results.patients.moderated import compare_units
from svgmrf.results.programmes.stored import StoredProgrammes
from svgmrf.tissue.counts import row_chunks
from svgmrf.tissue.measured import measured_genes
from svgmrf.tissue.spots import display_order

# Expected counts. Below the first, the logarithm of a count plus a half is too high, and so follows depth.
_FEWEST_COUNTS, _WELL_COUNTED = 2, 10
_FEWEST_SIZING_GENES, _MOST_SIZING_GENES, _SIZING_ROUNDS = 10, 4_000, 8
_ALIKE = 2  # times the median gene's difference between conditions
_FEWEST_SPOTS = 10  # of a patient in a region
# Patients differ more in faint genes, so genes lend their spread to others of about their abundance.
_GENES_IN_A_CLASS, _MOST_CLASSES = 500, 8


class _Tested(NamedTuple):
    tests: pd.DataFrame  # `counted` marks the rows that count in the adjustment
    values: pd.DataFrame


def compare_genes(
    cohort: AnnData, spots: Spots, programmes: StoredProgrammes | None, design: Design
) -> dict[str, pd.DataFrame]:
    """`gene_tests`; and for the figure `gene_values`, with a column for each row of `units`."""
    if not design.comparisons:
        return {"gene_tests": pd.DataFrame(columns=[*GENE, *TEST_COLUMNS])}
    unit = cohort.obs["section"].astype(str).map(design.unit_of).fillna(-1).to_numpy(int)
    found = [*_by_place(cohort, spots, unit, design), *_by_programme(programmes, unit, design)]
    tests = pd.concat([own.tests for own in found], ignore_index=True)
    for own in tests.groupby("kind").indices.values():
        p, counted = (tests[name].to_numpy()[own] for name in ("p", "counted"))
        tests.loc[own, "adjusted_p"] = adjusted_p(p, counted.sum())
    return {
        "gene_tests": tests.reindex(columns=[*GENE, *TEST_COLUMNS]).sort_values("p", kind="stable"),
        "gene_values": pd.concat([own.values for own in found], ignore_index=True),
        "units": design.units,
    }


def _by_place(cohort: AnnData, spots: Spots, unit: np.ndarray, design: Design) -> Iterator[_Tested]:
    regions, n_units = display_order(np.unique(spots.regions)), len(design.units)
    # Spots without a region are in no table.
    rows = spots.rows[unit[spots.rows] >= 0]
    region = pd.Index(regions).get_indexer(spots.regions)[unit[spots.rows] >= 0]
    group = region * n_units + unit[rows]
    sizes = np.bincount(group, minlength=len(regions) * n_units).reshape(-1, n_units)
    sums = _summed(cohort, rows, group, sizes.size).reshape(*sizes.shape, -1)

    measured, lacking = measured_genes(cohort), np.zeros(sums.shape[1:], bool)
    for section, own in design.unit_of[design.unit_of.index.isin(measured.sections)].items():
        lacking[own] |= ~measured.in_section(str(section))
    places = [("tissue", "tissue", sums.sum(axis=0, dtype=np.float64), sizes.sum(axis=0))]
    if len(regions) > 1:
        places += zip(regions, ["region"] * len(regions), sums, sizes, strict=True)
    for within, kind, counts, n_spots in places:
        counts = np.where(lacking | (n_spots < _FEWEST_SPOTS)[:, None], np.nan, counts.astype(float)).T
        values, variance = log_expression(counts, n_spots, design.units["condition"].to_numpy())
        kept = np.isfinite(values).sum(axis=1) >= FEWEST_PATIENTS
        names = pd.DataFrame({"gene": measured.genes[kept], "within": within, "kind": kind})
        tests = _by_abundance(names, values[kept], variance[kept], design)
        if kind == "region":
            tests = tests[tests["effect"].notna()]
        yield _Tested(tests.assign(counted=tests["p"].notna()), _wide(names, values[kept]))


def _summed(cohort: AnnData, rows: np.ndarray, group: np.ndarray, n_groups: int) -> np.ndarray:
    sums, done = np.zeros((n_groups, cohort.n_vars), np.float32), 0
    for own, counts in row_chunks(cohort, rows):
        present, place = np.unique(group[done : done + len(own)], return_inverse=True)
        sums[present] += (indicator(place, len(present)) @ counts).toarray()
        done += len(own)
    return sums


def log_expression(
    counts: np.ndarray, n_spots: np.ndarray, conditions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From genes × units of summed counts: log2 counts per million, and the variance of their measuring.

    A unit that is too shallow to show a gene has no value for it, whatever its count.
    """
    sizes = _size_factors(counts, conditions)
    expected = _expected(counts, sizes)
    values = np.where(expected >= _FEWEST_COUNTS, np.log2((counts + 0.5) / sizes * 1e6), np.nan)
    # A zero would be lower in a deeper patient, so nothing is lower than the shallowest patient's zero.
    limit = np.where(np.isfinite(values) & (counts == 0), values, -np.inf).max(axis=1, keepdims=True)
    variance = (1 / (expected + 0.5) + TYPICAL_DISPERSION / np.maximum(n_spots, 1)) / np.log(2) ** 2
    return np.maximum(values, limit), variance


def _expected(counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """If all patients had the same rate."""
    exposure = np.isfinite(counts) @ np.nan_to_num(sizes)
    return np.outer(
        np.nansum(counts[:, np.isfinite(sizes)], axis=1) / np.where(exposure > 0, exposure, np.nan), sizes
    )


def _size_factors(counts: np.ndarray, conditions: np.ndarray) -> np.ndarray:
    """The median of ratios (Anders and Huber 2010), scaled as totals are. A total follows a few genes.

    Where many genes rise in one condition, the median rises too, and all others would seem to fall. So it is
    taken again and again, over the genes in which the conditions then differ least. NaN for a unit that
    has too few well-counted genes.
    """
    used = np.isfinite(counts).any(axis=0)
    totals = np.nansum(counts[np.isfinite(counts[:, used]).all(axis=1)], axis=0)
    totals[totals == 0] = np.nan
    known = _expected(counts, totals) >= _WELL_COUNTED
    known &= np.isfinite(counts)
    genes = np.flatnonzero((known.sum(axis=1) > 1) & ~(known & (counts == 0)).any(axis=1))
    genes = genes[:: len(genes) // _MOST_SIZING_GENES + 1]
    enough = known[genes].sum(axis=0) >= min(_FEWEST_SIZING_GENES, len(counts) / 2)
    if not enough.any():
        return np.full(len(totals), np.nan)
    logs = np.where(known & enough, np.log((counts + 0.5) / totals), np.nan)[genes]
    shift = np.zeros(len(totals))
    with catch_warnings(action="ignore", category=RuntimeWarning):  # of means and medians of nothing
        for _ in range(_SIZING_ROUNDS):
            ratios = logs - np.nanmean(logs - np.nan_to_num(shift), axis=1, keepdims=True)
            means = [np.nanmean((ratios - shift)[:, conditions == own], axis=1) for own in set(conditions)]
            gap = np.nanmax(means, axis=0) - np.nanmin(means, axis=0)
            shift = np.nanmedian(ratios[~(gap > _ALIKE * np.nanmedian(gap[gap > 0]))], axis=0)
        return totals * np.exp(shift - np.nanmean(shift))


def _by_abundance(
    names: pd.DataFrame, values: np.ndarray, variance: np.ndarray, design: Design
) -> pd.DataFrame:
    order = np.argsort(np.nanmean(values, axis=1), kind="stable")
    classes = np.array_split(order, np.clip(len(order) // _GENES_IN_A_CLASS, 1, _MOST_CLASSES))
    return pd.concat(
        names.iloc[own]
        .reset_index(drop=True)
        .join(compare_units(values[own], variance[own], design.units, comparison))
        for comparison in design.comparisons
        for own in classes
    )


def _by_programme(programmes: StoredProgrammes | None, unit: np.ndarray, design: Design) -> Iterator[_Tested]:
    own = programmes and own_genes(programmes)
    if not own:
        return
    makeup = own.makeup([np.flatnonzero(unit[own.spots.rows] == at) for at in range(len(design.units))])
    values, variance = (part[own.tested] for part in _states_by_unit(makeup, own.programme))
    names = own.names[own.tested].rename(columns={"programme": "within"}).assign(kind="programme")
    names, parts = names.reset_index(drop=True), []
    for comparison in design.comparisons:
        tests = names.join(compare_units(values, variance, design.units, comparison))
        sides = (comparison.condition_a, comparison.condition_b)
        a, b = (
            makeup.pooled(makeup.is_present & (design.units[["condition"]] == side).to_numpy())
            for side in sides
        )
        failed = difference(a, b, own.programme)["untested"].to_numpy()[own.tested]
        counted = tests["p"].notna()
        p = beyond_margin(*(tests[name].to_numpy() for name in ("effect", "standard_error", "degrees")))
        untested = tests["untested"].mask(counted, failed)
        parts.append(tests.assign(p=np.where(untested == "", p, np.nan), untested=untested, counted=counted))
    yield _Tested(pd.concat(parts), _wide(names, values))


def _states_by_unit(makeup: Makeup, programme: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Genes × units: log2 of a gene's amount in its programme over the cohort's, and its variance."""
    usual = makeup.pooled(makeup.is_present)
    expected = usual.share / np.where(makeup.one_count > 0, makeup.one_count, np.inf)
    known = makeup.is_present & (expected >= _FEWEST_COUNTS)
    # What counting adds is taken at the cohort's share, or a patient who has less by chance would count less.
    variance = 1 / np.maximum(expected, 1e-6) + makeup.uneven
    reference = state_of(usual, programme).level
    values = [
        centred(state_of(makeup[unit], programme).level - reference, own, programme)[0]
        for unit, own in enumerate(variance)
    ]
    return np.where(known, values, np.nan).T / np.log(2), variance.T / np.log(2) ** 2


def _wide(names: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    return names.join(pd.DataFrame(values.astype(np.float32)).add_prefix("unit"))
