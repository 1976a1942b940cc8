from hypothesis import given
from hypothesis import strategies as st

from svgmrf.experiments.grid import Axis, descend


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
