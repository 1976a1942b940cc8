import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.estimator.tiles import random_half, spatial_tiles


def lattice(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def test_tiles_are_compact_and_of_the_asked_size():
    positions = lattice(40)
    tiles = spatial_tiles(positions, None, size=25)
    assert np.bincount(tiles).tolist() == [25] * 64
    assert all(np.ptp(positions[tiles == tile], axis=0).tolist() == [4, 4] for tile in range(64))


def test_a_half_holds_the_same_places_of_every_cut():
    positions, cut = np.tile(lattice(40), (3, 1)), np.repeat(range(3), 1600)
    tiles = spatial_tiles(positions, None, cut, np.zeros(4800))
    assert np.bincount(tiles).tolist() == [75] * 64
    half = random_half(tiles, np.zeros(4800), np.random.default_rng(0)).reshape(3, -1)
    assert (half == half[0]).all()
    assert half.mean() == 0.5


@given(seed=st.integers(0, 10**6), side=st.integers(8, 30))
def test_tiles_stay_within_group_and_section_and_ignore_row_order(seed, side):
    rng = np.random.default_rng(seed)
    positions = np.tile(lattice(side), (2, 1))
    groups, sections = rng.integers(0, 3, len(positions)), np.repeat(["x", "y"], side**2)
    order = rng.permutation(len(positions))

    tiles = spatial_tiles(positions, groups, sections)

    assert len(set(zip(tiles, groups, sections, strict=True))) == tiles.max() + 1
    assert all(len(set(tiles[groups == group])) >= 10 for group in range(3))
    np.testing.assert_array_equal(
        spatial_tiles(positions[order], groups[order], sections[order]), tiles[order]
    )
