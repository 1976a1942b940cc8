"""Pictures as small PNG files that keep their colours."""

from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image

_MOST_COLOURS = 8_000  # beyond this it is a photograph
_AREA_PIXELS = 400  # a rarer colour is the soft edge of a line or a letter
_EDGE_COLOURS = 64


def write_png(pixels: np.ndarray, file: Path | IO[bytes], dpi: int) -> None:
    """Opaque RGBA `pixels`. A palette takes a third of the bytes, and is used where no eye would notice."""
    picture = _with_palette(pixels) or Image.fromarray(pixels).convert("RGB")
    picture.save(file, "png", dpi=(dpi, dpi), compress_level=4 if picture.mode == "P" else 1)


def _with_palette(pixels: np.ndarray) -> Image.Image | None:
    """Every colour that fills an area stays exact. Pillow alone would merge pale ones with grey."""
    counted = Image.fromarray(pixels).getcolors(_MOST_COLOURS)
    if counted is None:
        return None
    counted.sort(reverse=True)
    colours = np.array([colour for _, colour in counted], np.uint8)
    n_exact = len(counted) if len(counted) <= 256 else sum(area >= _AREA_PIXELS for area, _ in counted)
    palette, places = colours[:n_exact, :3].tobytes(), np.arange(len(colours))
    if n_exact < len(colours):
        if n_exact > 256 - _EDGE_COLOURS:
            return None
        edges = Image.fromarray(colours[None, n_exact:, :3]).quantize(
            256 - n_exact, Image.Quantize.MAXCOVERAGE
        )
        places[n_exact:] = n_exact + np.asarray(edges, int)[0]
        palette += bytes(edges.getpalette() or [])
    place_of = np.zeros(1 << 24, np.uint8)
    place_of[colours.view("<u4")[:, 0] & 0xFFFFFF] = places
    picture = Image.fromarray(place_of[np.ascontiguousarray(pixels).view("<u4")[..., 0] & 0xFFFFFF])
    picture.putpalette(palette)
    return picture
