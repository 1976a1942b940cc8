"""Pictures as text inside the page, within a budget of bytes."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from svgmrf.report.canvas import Canvas, mosaic_aspect, score_range, score_scale, spot_colours
from svgmrf.report.declaration import MAX_PANELS
from svgmrf.report.results import Results

ALL_FIGURES_BYTES = 4_000_000
_FIGURE_BYTES, _PNG_BYTES = 800_000, 450_000
_TALLEST_WEBP = 16_000  # the format's limit, in pixels
_THUMBNAIL_PIXELS = 340


def embedded_figures(paths: Mapping[str, Path]) -> dict[str, dict[str, Any]]:
    """Each figure's address, with the size at which to show it. Only the heaviest are made lighter."""
    lightest_first = sorted(paths, key=lambda name: paths[name].stat().st_size)
    figures, left = {}, ALL_FIGURES_BYTES
    for done, name in enumerate(lightest_first):
        most = min(_FIGURE_BYTES, left // (len(paths) - done))
        with Image.open(paths[name]) as image:
            width, height = (round(side * 100 / image.info["dpi"][0]) for side in image.size)
            is_light = paths[name].stat().st_size <= min(most, _PNG_BYTES)
            content = paths[name].read_bytes() if is_light else _lighter(image.convert("RGB"), most)
        left -= len(content)
        figures[name] = {
            "src": _address(content, "png" if is_light else "webp"),
            "width": width,
            "height": height,
        }
    return figures


def thumbnails(results: Results, programmes: list[str]) -> dict[str, str]:
    """Small maps of some programmes by id, and of the regions under the empty name."""
    sections = results.tissue.sections[:MAX_PANELS]
    height = round(_THUMBNAIL_PIXELS * min(mosaic_aspect(sections), 1))
    canvas = Canvas(sections, _THUMBNAIL_PIXELS, height, smallest=4 if len(sections) == 1 else 2)
    pictures = {"": canvas.colours(spot_colours(results))}
    for programme in programmes:
        scores = canvas.means(results.scores[programme].to_numpy())
        pictures[programme] = canvas.heat(scores, score_scale(score_range(scores)))
    return {name: _address(_webp(_on_white(picture)), "webp") for name, picture in pictures.items()}


def _on_white(picture: np.ndarray) -> Image.Image:
    image = Image.fromarray(picture)
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")


def _lighter(image: Image.Image, most: int) -> bytes:
    shrink = min(1.0, _TALLEST_WEBP / image.height)
    while (
        len(content := _webp(image.resize((round(image.width * shrink), round(image.height * shrink)))))
        > most
    ):
        shrink *= min(0.9, (most / len(content)) ** 0.6)
    return content


def _webp(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "webp", quality=82, method=0)
    return buffer.getvalue()


def _address(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
