"""Each coupled pair's correlation in each section, as it would be at the cohort's average depth.

Counting noise weakens a correlation, so a shallow condition, or one that lowers a gene, would seem to
uncouple it. Each gene's own counting noise is therefore exchanged for the cohort's average.
"""

import numpy as np

from svgmrf.covariation.residuals import remove_programmes
from svgmrf.covariation.scores import Scores
from svgmrf.covariation.spots import runs
from svgmrf.stages.patients.measures import Measured, quotient, section_mean, section_median

_DEPTH_QUANTILES = (np.arange(16) + 0.5) / 16
_DISPERSIONS = (0.03, 3.0)
_ERROR_LEEWAY = 1.5


def pair_sums(scores: Scores, loadings: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For one section, a row for each pair of columns: see `pair_measure` for the columns."""
    residuals = remove_programmes(scores, loadings)
    correlation, variance = residuals.correlations(*pairs.T)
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
