import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from svgmrf.results.regions.align import align_sections
from tests.planted_regions import four_regions, hexagonal, moved, noisy_components

POINTS = hexagonal(34, 30)
REGIONS = four_regions(POINTS)
PCS = noisy_components(REGIONS, 0.4)
SECOND_PCS = noisy_components(REGIONS, 0.4, seed=1)


def fitted(points, pcs, block="1"):
    """Where the second section lands, and the warnings."""
    sizes = [len(POINTS), len(points)]
    aligned, _, warnings = align_sections(
        np.vstack([POINTS, points]),
        np.repeat(["a", "b"], sizes),
        np.repeat(["1", block], sizes),
        np.vstack([PCS, pcs]),
    )
    np.testing.assert_array_equal(aligned[: len(POINTS)], POINTS)
    np.testing.assert_allclose(pdist(aligned[len(POINTS) :]), pdist(points), atol=1e-6)
    return aligned[len(POINTS) :], warnings


@settings(max_examples=5)
@given(st.floats(0, 7), st.booleans())
def test_expression_places_a_section_whose_outline_is_symmetric(angle, mirrored):
    aligned, warnings = fitted(moved(POINTS, angle, mirrored), SECOND_PCS)
    assert np.linalg.norm(aligned - POINTS, axis=1).max() < 50
    assert warnings == []


def test_a_torn_section_lands_on_its_part():
    kept = POINTS[:, 0] > 1000
    aligned, warnings = fitted(moved(POINTS[kept], 2, mirrored=True), SECOND_PCS[kept])
    assert np.linalg.norm(aligned - POINTS[kept], axis=1).max() < 100
    assert warnings == []


def test_the_fit_does_not_depend_on_how_the_section_lay():
    np.testing.assert_allclose(
        fitted(moved(POINTS, 1, True), SECOND_PCS)[0], fitted(POINTS, SECOND_PCS)[0], atol=1e-3
    )


def test_another_tissue_stays_where_it_is_with_a_warning():
    stripes = (POINTS[:, 0] // 400 % 4).astype(int)
    aligned, (warning,) = fitted(POINTS, noisy_components(stripes, 0.4))
    np.testing.assert_array_equal(aligned, POINTS)
    assert "Section b fits section a poorly" in warning


def test_another_block_keeps_its_frame():
    aligned, warnings = fitted(moved(POINTS, 1), SECOND_PCS, block="2")
    np.testing.assert_array_equal(aligned, moved(POINTS, 1))
    assert warnings == []


@pytest.mark.parametrize("spots", [1, 2])
def test_a_section_of_a_spot_or_two_gets_a_warning(spots):
    assert len(fitted(POINTS[:spots], SECOND_PCS[:spots])[1]) == 1
