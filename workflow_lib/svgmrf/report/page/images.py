"""Pictures as text inside the page, within a budget of bytes."""

import base64
import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from svgmrf.report.canvas import (
    Canvas,
    mosaic_aspect,
    score_range,
    score_scale,
    scores_within_sections,
    spot_colours,
)
from svgmrf.report.png import write_png
from svgmrf.report.results import Results

ALL_FIGURES_BYTES = 4_000_000
_FIGURE_BYTES = 800_000
_THUMBNAIL_PIXELS, _THUMBNAIL_SECTIONS = 340, 6


def embedded_figures(paths: Mapping[str, Path]) -> dict[str, dict[str, Any]]:
    """Each figure's address, with the size at which to show it. Only the heaviest are made lighter."""
    lightest_first = sorted(paths, key=lambda name: paths[name].stat().st_size)
    figures, left = {}, ALL_FIGURES_BYTES
    for done, name in enumerate(lightest_first):
        most = min(_FIGURE_BYTES, left // (len(paths) - done))
        with Image.open(paths[name]) as image:
            width, height = (round(side * 100 / image.info["dpi"][0]) for side in image.size)
            is_light = paths[name].stat().st_size <= most
            content = paths[name].read_bytes() if is_light else _lighter(image.convert("RGB"), most)
        left -= len(content)
        figures[name] = {
            "src": _address(content, "png" if is_light else "jpeg"),
            "width": width,
            "height": height,
        }
    return figures


def thumbnails(results: Results, programmes: list[str]) -> dict[str, str]:
    """Small maps of some programmes by id, and of the regions under the empty name."""
    sections = results.tissue.sections
    # More would be too small to show a structure. Taken evenly, they are of different patients.
    sections = sections[:: math.ceil(len(sections) / _THUMBNAIL_SECTIONS)]
    height = round(_THUMBNAIL_PIXELS * min(mosaic_aspect(sections), 1))
    canvas = Canvas(sections, _THUMBNAIL_PIXELS, height, smallest=4 if len(sections) == 1 else 2)
    pictures = {"": canvas.colours(spot_colours(results))}
    for programme in programmes:
        scores = canvas.means(scores_within_sections(results, programme))
        pictures[programme] = canvas.heat(scores, score_scale(score_range(scores)))
    return {name: _address(_png_on_white(picture), "png") for name, picture in pictures.items()}


def _png_on_white(picture: np.ndarray) -> bytes:
    image, buffer = Image.fromarray(picture), io.BytesIO()
    write_png(np.asarray(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)), buffer, 100)
    return buffer.getvalue()


def _lighter(image: Image.Image, most: int) -> bytes:
    while True:
        buffer = io.BytesIO()
        # Without subsampling, a spot's colour does not run into its neighbours'.
        image.save(buffer, "jpeg", quality=88, subsampling=0)
        if buffer.tell() <= most or min(image.size) < 100:
            return buffer.getvalue()
        shrink = min(0.9, (most / buffer.tell()) ** 0.6)
        image = image.resize((round(image.width * shrink), round(image.height * shrink)))


def _address(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
