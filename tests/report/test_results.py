import numpy as np
import pytest

from svgmrf.report.canvas import alternative_colours, spot_colours
from svgmrf.report.notebook import checked_results
from svgmrf.report.results import percent
from tests.report.building import HOSTILE_REGIONS


def test_spots_land_on_their_pixels_in_the_image(ours):
    (section,) = checked_results(ours, "regions", None).tissue.sections
    (library,) = ours.uns["spatial"].values()
    pixels = ours.obsm["spatial"] * library["scalefactors"]["tissue_lowres_scalef"]
    assert section.xy / section.microns_per_pixel == pytest.approx(pixels)
    assert section.pitch == pytest.approx(100, rel=1e-2)


def test_percentages_never_round_to_none_or_all():
    shares = [0, 0.0004, 0.034, 0.5, 0.998, 1]
    assert [percent(share) for share in shares] == ["0%", "under 0.1%", "3.4%", "50%", "over 99%", "100%"]


def test_an_alternative_keeps_the_colours_of_the_regions_that_it_matches(full):
    results = full.results
    renamed = results.tissue.spots["region"].map(dict(zip(HOSTILE_REGIONS, "cab", strict=True)))
    renamed[renamed.index[renamed == "c"][:5]] = "a new part"
    is_same = (alternative_colours(results, renamed) == spot_colours(results)).all(axis=1)
    assert np.array_equal(is_same, renamed != "a new part")
