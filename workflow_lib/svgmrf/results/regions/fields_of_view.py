"""An imager reads a section in rectangular fields, each with its own focus and background."""

import logging

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from svgmrf.inputs.core.headings import FIELD
from svgmrf.inputs.user_files.tables import column_key
from svgmrf.tissue.neighbours import tissue_graph

logger = logging.getLogger(__name__)
# Fields that touch less than this, such as the cores of an array, show no step.
_PAIRS_PER_COMPONENT = 5
_NOISE_PAIRS = 100_000
# Times the most that noise gives. Edges ruled across real tissue reach 3, and a faulty field 26.
_CLEAR_STEP = 5
# A region is a field if this much of it lies there, and it fills this much of the field.
_WITHIN, _FILLS = 0.9, 0.7

FIELDS_DIFFER = (
    "Expression steps at the edges of the fields of view, which is an artefact of the imaging. The regions "
    "are corrected for it. The counts are not, so distrust a programme whose map has straight edges."
)


def field_names(obs: pd.DataFrame) -> pd.Series | None:
    """Each cell's field of view, if `obs` has them and some section has several."""
    column = next((name for name in obs if FIELD.fullmatch(column_key(str(name)))), None)
    if column is None or obs[column].isna().any():
        return None
    if obs.groupby("section", observed=True)[column].nunique().max() < 2:
        return None
    names = obs[column].astype(str)
    return names if obs["section"].nunique() == 1 else names + " of " + obs["section"].astype(str)


def without_field_steps(
    components: np.ndarray, positions: np.ndarray, sections: np.ndarray, fields: pd.Series
) -> np.ndarray:
    """The components without the axes along which cells clearly differ across the edges of fields.

    Tissue runs on across an edge, so such a step is the imager's. Centring each field would also take out its
    own mix of tissue, and would leave what varies within it.
    """
    field, names = pd.factorize(fields)
    pairs = tissue_graph(positions, sections).tocoo()
    crossing = field[pairs.row] != field[pairs.col]
    here, there, width = pairs.row[crossing], pairs.col[crossing], components.shape[1]
    if min(len(here), pairs.nnz - len(here)) < _PAIRS_PER_COMPONENT * width:
        return components
    signs, shape = np.repeat([1.0, -1.0], len(here)), (len(names), len(field))
    contrasts = sparse.csr_matrix((signs, (np.tile(field[here], 2), np.concatenate([here, there]))), shape)
    steps = contrasts @ components / np.sqrt(np.maximum(contrasts.power(2).sum(axis=1).A, 1))
    # What sets two neighbours apart is measured inside the fields.
    inside = np.flatnonzero(~crossing)[:: max(1, pairs.nnz // _NOISE_PAIRS)]
    gaps = components[pairs.row[inside]] - components[pairs.col[inside]]
    noise = gaps.T @ gaps / (2 * len(gaps)) + 1e-9 * np.eye(width)
    sizes, axes = linalg.eigh(steps.T @ steps, noise)
    by_chance = (np.sqrt(len(names)) + np.sqrt(width)) ** 2
    n_clear = min(np.count_nonzero(sizes > _CLEAR_STEP * by_chance), width // 2)
    if not n_clear:
        return components
    logger.info("Leaving out %d axes that follow the fields of view", n_clear)
    artefacts = linalg.orth(noise @ axes[:, -n_clear:])
    # As many components as go are those most like the artefacts, so the rest keep their order and full rank.
    spent = linalg.qr(artefacts.T, pivoting=True)[2][:n_clear]
    return np.delete(components - components @ artefacts @ artefacts.T, spent, axis=1)


def regions_that_are_fields(labels: np.ndarray, fields: pd.Series) -> dict[str, str]:
    """The field of each such region. Fields that do not touch cannot be corrected, so this can remain."""
    cells = pd.crosstab(labels, fields.to_numpy())
    home, most = cells.idxmax(axis=1), cells.max(axis=1)
    return home[(most >= _WITHIN * cells.sum(axis=1)) & (most >= _FILLS * home.map(cells.sum()))].to_dict()
