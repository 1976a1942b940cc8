import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.estimator.fitting.packed import ComponentMatrix
from svgmrf.estimator.fitting.solver import Problem, assemble
from svgmrf.estimator.tuning.candidates import Candidates


@given(st.integers(0, 999), st.integers(1, 6), st.sampled_from([0, 0.05, 0.5, 20]), st.booleans())
def test_skipping_hopeless_pairs_loses_no_edge(seed, n_groups, gamma, equal_weights):
    rng = np.random.default_rng(seed)
    entries = rng.normal(size=(n_groups, 25, 25)) * (rng.random((n_groups, 25, 25)) < 0.5)
    maps = [ComponentMatrix.from_dense(matrix)._replace(absent=rng.random(25) < 0.1) for matrix in entries]
    weights = rng.random((n_groups, n_groups)) ** 4
    problem = Problem.checked(n_groups, None if equal_weights else weights + weights.T, 1, False, "numba")
    candidates = Candidates(maps, problem, 1.0, None)
    for mu in (3, 1, 0.3):
        found = candidates.edges(mu, gamma), candidates.diagonal(mu, gamma)
        for group, expected in enumerate(problem.solve(maps, mu, gamma, 1)):
            np.testing.assert_allclose(assemble(*found, group).toarray(), expected.toarray(), atol=1e-12)
