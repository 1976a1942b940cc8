import numpy as np
import pytest

from svgmrf.covariation.factors import varimax


@pytest.mark.parametrize("seed", range(5))
def test_a_slow_rotation_does_not_stop_by_rounding(seed):
    """Noise has no clear best rotation. Its rows in another order are summed with other rounding."""
    rng = np.random.default_rng(seed)
    directions = np.linalg.qr(rng.standard_normal((1500, 25)))[0].astype(np.float32)
    np.testing.assert_allclose(varimax(rng.permutation(directions)), varimax(directions), atol=1e-7)
