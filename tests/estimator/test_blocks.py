import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.estimator.blocks import spatial_blocks


def lattice(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def test_blocks_are_compact_and_of_the_asked_size():
    positions = lattice(40)
    blocks = spatial_blocks(positions, None, size=25)
    assert np.bincount(blocks).tolist() == [25] * 64
    assert all(np.ptp(positions[blocks == block], axis=0).tolist() == [4, 4] for block in range(64))


@given(seed=st.integers(0, 10**6), side=st.integers(8, 30))
def test_blocks_stay_within_group_and_section_and_ignore_row_order(seed, side):
    rng = np.random.default_rng(seed)
    positions = np.tile(lattice(side), (2, 1))
    groups, sections = rng.integers(0, 3, len(positions)), np.repeat(["x", "y"], side**2)
    order = rng.permutation(len(positions))

    blocks = spatial_blocks(positions, groups, sections)

    assert len(set(zip(blocks, groups, sections, strict=True))) == blocks.max() + 1
    assert all(len(set(blocks[groups == group])) >= 10 for group in range(3))
    np.testing.assert_array_equal(
        spatial_blocks(positions[order], groups[order], sections[order]), blocks[order]
    )
