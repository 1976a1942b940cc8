import numpy as np
import pytest
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from svgmrf.report.canvas import Canvas
from svgmrf.report.tissue import Section

GREYS = ScalarMappable(Normalize(0, 1), "gray")


def test_cells_cover_their_own_area_and_an_unknown_one_the_usual():
    xy = np.array([[0.0, 0], [100, 0], [0, 100], [100, 100]])
    section = Section("A", np.arange(4), xy, pitch=30, areas=np.array([100, 400, 900, np.nan]))
    canvas = Canvas([section], 400, 400)
    alpha = canvas.colours(np.zeros((4, 3)))[..., 3] / 255
    quarters = alpha.reshape(2, 200, 2, 200).sum(axis=(1, 3)).ravel()
    assert quarters / canvas.places[0].pixels_per_micron ** 2 == pytest.approx([100, 400, 900, 400], rel=0.01)


def test_many_cells_to_a_pixel_are_averaged():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (100_000, 2))
    values = (rng.random(len(xy)) < xy[:, 0] / 1000).astype(float)
    canvas = Canvas([Section("A", np.arange(len(xy)), xy, pitch=2)], 20, 20)
    image = canvas.heat(canvas.means(values), GREYS)
    expected = (np.arange(20) + 0.5 - 10) * 1.064 / 20 + 0.5
    assert np.abs(image[2:-2, 2:-2, 0] / 255 - expected[2:-2]).max() < 0.13


def test_each_section_shows_its_own_values_and_grey_for_none():
    xy = np.indices((5, 5)).reshape(2, -1).T * 100.0
    sections = [
        Section(name, 25 * i + np.arange(25), xy * (i + 1), 100 * (i + 1)) for i, name in enumerate("ABCD")
    ]
    canvas = Canvas(sections, 200, 200)
    image = canvas.heat(canvas.means(np.repeat([0, 1, 0.5, np.nan], 25)), GREYS)
    assert image[50::100, 50::100, 0].ravel().tolist() == pytest.approx([0, 255, 128, 213], abs=1)
