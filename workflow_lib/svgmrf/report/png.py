"""Pictures as small PNG files that keep their colours."""

from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image

_MOST_COLOURS = 100_000
_EDGE_COLOURS = 64  # at least, for the soft edges of lines and letters
_EDGE_SHARE = 0.15  # of the pixels; with more it is a photograph
_FILL_STEP = 4  # pixels


def write_png(pixels: np.ndarray, file: Path | IO[bytes], dpi: int) -> None:
    """Opaque RGBA `pixels`. A palette takes a third of the bytes, and is used where no eye would notice."""
    picture = _with_palette(pixels) or Image.fromarray(pixels).convert("RGB")
    picture.save(file, "png", dpi=(dpi, dpi), compress_level=4 if picture.mode == "P" else 1)


def _with_palette(pixels: np.ndarray) -> Image.Image | None:
    """Every colour that fills an area stays exact. Pillow alone would merge pale ones with grey."""
    counted = Image.fromarray(pixels).getcolors(_MOST_COLOURS)
    if counted is None:
        return None
    areas, colours = np.array([own[0] for own in counted]), np.array([own[1] for own in counted], np.uint8)
    codes, known = _codes(pixels), _codes(colours)
    is_exact = np.isin(known, _fills(codes)) | (len(known) <= 256)
    n_exact, places = int(is_exact.sum()), np.cumsum(is_exact) - 1
    palette = colours[is_exact, :3].tobytes()
    if n_exact < len(known):
        if n_exact > 256 - _EDGE_COLOURS or areas[~is_exact].sum() > _EDGE_SHARE * codes.size:
            return None
        edges = Image.fromarray(colours[None, ~is_exact, :3]).quantize(
            256 - n_exact, Image.Quantize.MAXCOVERAGE
        )
        places[~is_exact] = n_exact + np.asarray(edges, int)[0]
        palette += bytes(edges.getpalette() or [])
    place_of = np.zeros(1 << 24, np.uint8)
    place_of[known] = places
    picture = Image.fromarray(place_of[codes])
    picture.putpalette(palette)
    return picture


def _codes(colours: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(colours).view("<u4")[..., 0] & 0xFFFFFF


def _fills(codes: np.ndarray) -> np.ndarray:
    """The colours that fill several squares of two by two pixels."""
    corner, *others = (
        codes[y : len(codes) - 1 + y : _FILL_STEP, x : codes.shape[1] - 1 + x : _FILL_STEP]
        for y in (0, 1)
        for x in (0, 1)
    )
    solid = corner[np.logical_and.reduce([corner == other for other in others])]
    found, squares = np.unique(solid[solid != 0xFFFFFF], return_counts=True)
    return np.r_[0xFFFFFF, found[squares >= 3]]
