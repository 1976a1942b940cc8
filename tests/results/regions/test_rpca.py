import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.agreement import rpca_anchors, seurat_anchors
from svgmrf.errors import InputError
from svgmrf.results.regions.rpca import find_anchors, integrate_rpca


def batches(sizes):
    """Sections of the same four kinds of spot, each with an offset of its own."""
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 2, (4, 60))
    kinds = [rng.integers(4, size=size) for size in sizes]
    return [centres[k] + rng.normal(0, 2, 60) + rng.normal(0, 0.5, (len(k), 60)) for k in kinds], kinds


def test_most_of_seurats_anchors_are_found(shared):
    ours, theirs = rpca_anchors(shared / "data", dims=30), seurat_anchors(shared / "data")
    common = ours.index.intersection(theirs.index)
    assert len(common) > 0.6 * max(len(ours), len(theirs))
    assert ours[common].corr(theirs[common]) > 0.95


def test_anchors_join_spots_of_one_kind_whichever_section_is_first():
    (a, b), (kinds_a, kinds_b) = batches([300, 200])
    anchors, swapped = find_anchors(a, b, dims=5), find_anchors(b, a, dims=5)
    assert len(anchors.score) > 100
    assert (kinds_a[anchors.first] == kinds_b[anchors.second]).all()
    assert (anchors.score.min(), anchors.score.max()) == (0, 1)
    assert set(zip(*anchors, strict=True)) == set(
        zip(swapped.second, swapped.first, swapped.score, strict=True)
    )


@pytest.mark.parametrize("sizes", [[200, 300], [150, 400, 100], [200, 150, 900, 250, 120]])
def test_every_kind_lands_where_it_is_in_the_largest_section(sizes):
    sections, kinds = batches(sizes)
    before = [section.copy() for section in sections]
    corrected = integrate_rpca(sections, dims=5)
    largest = np.argmax(sizes)
    assert corrected[largest] == pytest.approx(sections[largest], abs=1e-5)
    assert all(np.array_equal(*pair) for pair in zip(sections, before, strict=True))
    for section, kind in zip(corrected, kinds, strict=True):
        for k in range(4):
            gap = section[kind == k].mean(axis=0) - sections[largest][kinds[largest] == k].mean(axis=0)
            assert np.sqrt(np.mean(gap**2)) < 0.3  # 2.8 before correction


@given(st.lists(st.integers(6, 40), min_size=2, max_size=3), st.integers(1, 8), st.integers(0, 99))
def test_small_sections_with_ties_and_constant_features_stay_finite(sizes, features, seed):
    rng = np.random.default_rng(seed)
    sections = [np.log1p(rng.poisson(seed / 100, (size, features))) for size in sizes]
    corrected = integrate_rpca(sections, dims=30)
    assert [part.shape for part in corrected] == [part.shape for part in sections]
    assert np.isfinite(np.vstack(corrected)).all()


def test_a_section_of_a_few_spots_is_refused():
    with pytest.raises(InputError, match="only 3 spots"):
        integrate_rpca(batches([100, 3])[0], dims=5)
