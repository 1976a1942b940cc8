import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.estimator.model import MIN_GROUP_SIZE, ElemQ
from svgmrf.estimator.tiles import random_half, spatial_tiles
from svgmrf.results.networks.refits.step import refit_halves, refit_shuffled, stability_table


class Recorder(ElemQ):
    """Gives, in place of networks, what it was asked to fit."""

    def fit(self, X, groups):
        return self.fit_rows(X, groups, slice(None))

    def fit_rows(self, X, groups, rows):
        self.precisions_ = {"rows": X[rows, 0], "groups": groups[rows], **self.get_params()}
        return self


def network(**edges):
    dense = np.eye(3)
    for (a, b), value in edges.items():
        dense["zyx".index(a), "zyx".index(b)] = value
    return sparse.csr_array(dense + dense.T)


def halves_of(sizes, **draw):
    n = sum(sizes)
    X, positions = np.tile(np.arange(n)[:, None], 20), np.random.default_rng(0).random((n, 2))
    model = Recorder(q=2, mu=0.2, gamma=0.1, nu=[0.3, 0.4])
    return refit_halves(model, X, np.repeat(["a", "b"], sizes), positions, np.zeros(n), **draw)


def test_halves_are_complementary_and_penalties_follow_their_noise():
    first, second = halves_of([200, 500], seed=0, replicate=0)
    assert sorted([*first["rows"], *second["rows"]]) == list(range(700))
    for half in first, second:
        assert half["q"] == 2
        np.testing.assert_allclose(
            [half["mu"], half["gamma"], *half["nu"]], np.sqrt(2) * np.array([0.2, 0.1, 0.3, 0.4])
        )


def test_seed_and_replicate_decide_the_halves():
    rows = [
        tuple(halves_of([200, 500], seed=s, replicate=r)[0]["rows"])
        for s, r in [(0, 0), (0, 0), (0, 1), (1, 0)]
    ]
    assert rows[0] == rows[1]
    assert len(set(rows)) == 3


@given(st.integers(0, 1000), st.lists(st.integers(10, 300), min_size=1, max_size=3), st.integers(1, 4))
def test_a_half_is_whole_blocks_and_can_be_fitted(seed, sizes, n_sections):
    rng = np.random.default_rng(seed)
    regions = np.repeat(np.arange(len(sizes)), sizes)
    blocks = spatial_tiles(
        rng.random((len(regions), 2)), regions, rng.integers(n_sections, size=len(regions))
    )
    half = random_half(blocks, regions, rng)
    assert not set(blocks[half]) & set(blocks[~half])
    for side in half, ~half:
        assert (np.bincount(regions[side]) >= np.maximum(MIN_GROUP_SIZE, 0.44 * np.array(sizes))).all()


def test_refuses_a_region_too_small_to_halve():
    with pytest.raises(InputError, match="region b has 9 spots"):
        halves_of([50, 9], seed=0, replicate=0)


def test_shuffling_keeps_sizes_and_penalties():
    regions = np.repeat(["a", "b"], [30, 70])
    fits = [
        refit_shuffled(Recorder(mu=0.2), np.ones((100, 2)), regions, seed=0, replicate=r) for r in (0, 0, 1)
    ]
    assert fits[0]["mu"] == 0.2
    assert sorted(fits[0]["groups"]) == regions.tolist() != fits[0]["groups"].tolist()
    assert fits[0]["groups"].tolist() == fits[1]["groups"].tolist() != fits[2]["groups"].tolist()


def test_stability_counts_returns_with_the_same_sign():
    full = [network(zy=0.3, yx=-0.2), network()]
    refits = [[network(zy=value, zx=0.5), network(zy=0.1)] for value in (0.1, 0.4, -0.3, 0)]
    table = stability_table(full, refits, ["1", "2"], ["z", "y", "x"])
    assert table.to_numpy().tolist() == [["1", "y", "z", 0.5], ["1", "x", "y", 0.0]]


def test_empty_networks_give_an_empty_table():
    table = stability_table([network()], [[network()]], ["1"], ["z", "y", "x"])
    assert table.empty
    assert list(table) == ["region", "gene_a", "gene_b", "stability"]
