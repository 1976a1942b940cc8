from hypothesis import given
from hypothesis import strategies as st

from svgmrf.experiments.methods import Axis, minimise, refine, sparsity_path, start_of


def descend(axes, loss):
    return minimise(axes, loss, [start_of(axes)])


@given(st.integers(0, 20), st.integers(0, 20))
def test_descent_reaches_the_bottom_of_a_bowl(x, y):
    axes = [Axis(name, range(21), start=10) for name in "xy"]
    assert descend(axes, lambda point: (point[0] - x) ** 2 + 3 * (point[1] - y) ** 2) == (x, y)


def test_descent_follows_a_diagonal_valley():
    axes = [Axis(name, range(21), start=3) for name in "xy"]
    assert descend(axes, lambda point: 10 * abs(point[0] - point[1]) + abs(point[0] - 15)) == (15, 15)


def test_descent_stays_put_on_a_plateau():
    assert descend([Axis.geometric("x", 1.0, 2, steps=3)], lambda point: 0.0) == (1.0,)


def test_only_a_natural_limit_counts_as_bracketed_at_an_end():
    axis = Axis("gamma", [0, 1, 2], start=1, limits=[0])
    assert [axis.brackets(value) for value in axis.values] == [True, True, False]


def test_the_path_runs_from_the_first_dense_network_to_the_first_empty_one():
    axes = [Axis("penalty", range(20), start=8), Axis("other", [7], start=0)]
    path = sparsity_path(axes, lambda point: max(12 - point[0], 0), most_edges=6)
    assert path == [(penalty, 7) for penalty in range(5, 13)]


@given(st.floats(0, 8))
def test_refinement_comes_within_an_eighth_of_a_step(optimum):
    axes = [Axis("x", range(9), start=4)]

    def loss(point):
        return abs(point[0] - optimum)

    assert loss(refine(axes, loss, descend(axes, loss))) <= 1 / 8 + 1e-12
