"""How wide the tissue's structures are, and so how much smoothing they bear."""

import numpy as np
from scipy import sparse

from svgmrf.tissue.neighbours import centred_in_sections, smooth, spot_pitch

# For the paper's method, for cells, and for spots in broad regions.
USUAL_SMOOTHING = 2
# Closer than this, in microns, neighbours are single cells or parts of one. A region is a neighbourhood of
# cells and not a clump of one type, so they are always smoothed.
_CELL_PITCH_UM = 30
# The first round also averages away what sets one spot apart, so it may cost this share of the pattern.
_BEARABLE_LOSS = 0.15
# Of all that neighbours share. A fainter fine pattern does not set the scale.
_LEAST_SHARE = 0.1


def fitting_smoothing(
    components: np.ndarray, positions: np.ndarray, sections: np.ndarray, graph: sparse.csr_matrix
) -> int:
    """0, 1 or 2 rounds: the most that leave the tissue's finest strong pattern no worse measured.

    That pattern is the axis along which first neighbours share most that second neighbours do not. Its
    covariance, continued to distance 0, tells it from noise, and Stein's estimate gives each round's error.
    """
    if not graph.nnz or spot_pitch(positions[sections == sections[0]]) < _CELL_PITCH_UM:
        return USUAL_SMOOTHING
    members = graph + sparse.identity(len(components), format="csr")
    second_ring = ((members @ members) > 0) - members
    values = centred_in_sections(components, sections)
    near, far = (values.T @ (ring @ values) / max(ring.sum(), 1) for ring in (graph, second_ring))
    axis = np.linalg.eigh(near - far)[1][:, -1:]
    along, first, second = values @ axis, (axis.T @ near @ axis).item(), (axis.T @ far @ axis).item()
    if first <= _LEAST_SHARE * abs(np.trace(near)):
        return USUAL_SMOOTHING
    pattern = min(along.var(), first**2 / max(second, 1e-9 * first))
    # On a lattice, a spot has the same weight in its own mean after one round and after two.
    removed_noise = (along.var() - pattern) * (1 - np.mean(1 / members.getnnz(axis=1)))
    one, two = (np.mean((smooth(along, graph, n) - along) ** 2) - 2 * removed_noise for n in (1, 2))
    return 2 if two <= 0 else 1 if one <= _BEARABLE_LOSS * pattern else 0


def without_depth_drift(
    components: np.ndarray, totals: np.ndarray, sections: np.ndarray, graph: sparse.csr_matrix
) -> np.ndarray:
    """For narrow structures. Their depth may be their own, but a drift that is far broader is the slide's."""
    drift = smooth(np.log1p(totals)[:, None], graph, USUAL_SMOOTHING)
    drift = centred_in_sections(drift, sections)
    return components - drift @ np.linalg.lstsq(drift, components)[0]
