import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

from svgmrf.report.colours import region_colours

# Viénot's model of dichromacy, which is not the one that chooses the colours.
PROTAN = [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]]
DEUTAN = [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]]


@pytest.mark.parametrize("vision", [np.eye(3), PROTAN, DEUTAN])
@pytest.mark.parametrize(("n", "gap"), [(5, 0.25), (10, 0.1), (24, 0.06)])
def test_colours_stay_apart_for_colour_blind_readers(vision, n, gap):
    linear = np.array([to_rgb(colour) for colour in region_colours(n)]) ** 2.2
    assert pdist(np.clip(linear @ np.transpose(vision), 0, 1) ** (1 / 2.2)).min() > gap


def test_more_regions_add_colours_and_change_none():
    many = region_colours(100)
    assert len(set(many)) == 100
    assert many[:12] == region_colours(12)
