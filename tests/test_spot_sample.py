import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.tissue.sample import sample_spots


@given(st.integers(1, 200), st.integers(1, 200), st.integers(0, 99))
def test_a_sample_has_distinct_spots_and_ignores_row_order(n_spots, size, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_spots, 2))
    shuffled, sample = rng.permutation(values), sample_spots(values, size, seed)
    assert len(set(sample)) == len(sample) == min(size, n_spots)
    np.testing.assert_array_equal(shuffled[sample_spots(shuffled, size, seed)], values[sample])
