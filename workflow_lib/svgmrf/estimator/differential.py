"""A test of whether an edge differs between two groups."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.estimator.checks import Samples, check_labels, check_samples, finite_array
from svgmrf.estimator.differences.modes import spatial_modes
from svgmrf.estimator.differences.partials import Partials, design_tests, partial_correlations
from svgmrf.estimator.differences.table import Comparison, difference_table
from svgmrf.estimator.numerics.threads import map_threads

# Fisher's z has no variance with fewer.
_MIN_GROUP_SIZE = 4


def differential_edges(
    model: Any, X: Any, groups: Any, *, positions: Any = None, sections: Any = None
) -> pd.DataFrame:
    """Test every edge of a fitted model between every two groups; most significant first.

    `partial_a` and `partial_b` are the correlation of the two genes given their neighbours, and `difference`
    is a − b. `adjusted_p` estimates the false discovery rate, allowing for the same samples having chosen the
    edges. An array's genes are column numbers, and a frame's are its column names. An edge has no row for a
    group in which one of its genes is constant.

    Give `positions` (samples × 2) where neighbouring samples may be correlated, and `sections` (one label a
    sample) if they lie in several coordinate frames. Unequal sequencing depth cannot be seen in X: the
    workflow thins the counts first.
    """
    samples = check_samples(X, groups, _MIN_GROUP_SIZE)
    _check_model(model, samples)
    points, frames = _check_positions(positions, sections, len(samples.X))
    design = design_tests(model.precisions_, samples.sizes.min())
    pairs = list(combinations(range(len(samples.rows)), 2)) if len(design.edges) else []

    def estimate(rows: np.ndarray) -> Partials:
        modes = None if points is None else spatial_modes(points[rows], frames[rows])
        return partial_correlations(samples.X[np.ix_(rows, design.genes)], design.edges, design.given, modes)

    partials = map_threads(estimate, samples.rows if pairs else [], getattr(model, "n_jobs", None))
    genes = np.arange(samples.n_genes) if samples.gene_names is None else samples.gene_names
    comparisons = [Comparison((a, b), design.genes[design.edges], partials[a], partials[b]) for a, b in pairs]
    return difference_table(comparisons, samples.labels, genes).reset_index(drop=True)


def _check_model(model: Any, samples: Samples) -> None:
    if not hasattr(model, "precisions_"):
        raise InputError("model", "it has not been fitted.", "Call model.fit(X, groups) first.")
    fitted_labels = np.asarray(model.groups_).tolist()
    if samples.labels.tolist() != fitted_labels:
        raise InputError(
            "groups",
            f"the labels are {samples.labels.tolist()}, but the model has {fitted_labels}.",
            "Give the labels that the model was fitted on.",
        )
    n_genes, names = model.precisions_[0].shape[0], getattr(model, "feature_names_in_", None)
    renamed = names is not None and samples.gene_names is not None and list(names) != list(samples.gene_names)
    if samples.n_genes != n_genes or renamed:
        raise InputError(
            "X",
            f"its {samples.n_genes} columns are not the {n_genes} genes of the model.",
            "Give the genes that the model was fitted on, in the same order.",
        )


def _check_positions(positions: Any, sections: Any, n_samples: int) -> tuple[np.ndarray | None, np.ndarray]:
    frames = check_labels("sections", sections, n_samples)[1]
    if positions is None:
        if sections is not None:
            raise InputError("sections", "they only name the frames of positions.", "Give positions too.")
        return None, frames
    points = finite_array("positions", positions)
    if points.ndim != 2 or len(points) != n_samples:
        raise InputError(
            "positions",
            f"its shape is {points.shape}, for {n_samples} samples.",
            "Give each sample's (x, y).",
        )
    return points, frames
