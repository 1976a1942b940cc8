"""The dissimilarity of spots: distance in the embedding plus distance on the tissue."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist

_SCALE_QUANTILE = 0.75
_ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Dissimilarity:
    """A sum of Euclidean distances, one for each array of spots × coordinates in `spaces`."""

    spaces: tuple[np.ndarray, ...]

    def between(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        distances = np.empty((len(rows), len(columns)))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            distances[part] = sum(cdist(space[rows[part]], space[columns]) for space in self.spaces)
        return distances


def spot_dissimilarity(
    embedding: np.ndarray,
    positions: np.ndarray,
    blocks: np.ndarray,
    sample: np.ndarray,
    spatial_weight: float,
) -> Dissimilarity:
    """Each distance is divided by its upper quartile among the spots of `sample`.

    Several blocks get no spatial term: any value given to pairs from two blocks would split or join them.
    """
    spaces = [_scaled(embedding, sample)]
    if spatial_weight > 0 and len(np.unique(blocks)) == 1:
        spaces.append(spatial_weight * _scaled(positions, sample))
    return Dissimilarity(tuple(spaces))


def _scaled(coordinates: np.ndarray, sample: np.ndarray) -> np.ndarray:
    if len(sample) < 2:
        return coordinates
    distances = pdist(coordinates[sample])
    return coordinates / (np.quantile(distances, _SCALE_QUANTILE, overwrite_input=True) or 1.0)
