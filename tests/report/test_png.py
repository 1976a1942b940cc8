import io

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from svgmrf.report.png import write_png


@pytest.mark.parametrize(("shades", "mode"), [(100, "P"), (256, "RGB")])
def test_a_pale_cell_keeps_its_colour_beside_the_grey_of_no_value(shades, mode):
    cells = np.vstack([colormaps["Purples"](np.linspace(0, 1, shades), bytes=True), [(213, 219, 225, 255)]])
    pixels = np.repeat(cells[:, None], 600, axis=1).astype(np.uint8)
    # Stand-ins for the soft edges of letters.
    pixels[:, :8, :3] = np.random.default_rng(0).integers(0, 256, (len(cells), 8, 1)) * [0.9, 0.95, 1]
    pixels = np.repeat(pixels, 4, axis=0)
    write_png(pixels, file := io.BytesIO(), 150)
    saved = Image.open(file)
    assert saved.mode == mode
    shifts = np.abs(np.asarray(saved.convert("RGB"), int) - pixels[..., :3])
    assert shifts[:, 8:].max() == 0 and shifts.max() < 8
