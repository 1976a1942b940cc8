"""The tissue image, and the scale that lays spots on it."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, read_bytes, reading
from svgmrf.inputs.user_files.text import read_text
from svgmrf.support.limits import MAX_CONFIG_BYTES, MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS, check_limit

_LONGEST_SIDE = 1_000


class TissueImage(NamedTuple):
    """uint8 RGB. A full-resolution pixel position times `scale` is a position in `rgb`."""

    rgb: np.ndarray
    scale: float


def read_scale_factors(path: Path | None) -> dict[str, float]:
    if path is None:
        return {}
    with reading(path, "JSON"):
        return positive_numbers(json.loads(read_text(path, MAX_CONFIG_BYTES)))


def positive_numbers(factors: Mapping[str, Any]) -> dict[str, float]:
    # R's jsonlite wraps each number in a list.
    values = {key: np.ravel(value) for key, value in factors.items()}
    return {
        key: float(value[0])
        for key, value in values.items()
        if value.size == 1 and value.dtype.kind in "iuf" and 0 < value[0] < 1e9
    }


def read_image(path: Path | None, factors: Mapping[str, float]) -> TissueImage | None:
    """None where the scale factors do not cover this image."""
    scale = factors.get(
        "tissue_lowres_scalef" if path and "tissue_lowres" in path.name.lower() else "tissue_hires_scalef"
    )
    if path is None or scale is None:
        return None
    content = io.BytesIO(read_bytes(path, MAX_IMAGE_BYTES))
    with reading(path, "an image"), Image.open(content, formats=["PNG", "JPEG"]) as image:
        check_limit(path, image.width * image.height, MAX_IMAGE_PIXELS, "pixels", "Use Space Ranger's image.")
        if image.mode.startswith("I"):
            return image_from_array(path, np.asarray(image), scale)
        return _shrunk(image, scale)


def image_from_array(path: Path, array: np.ndarray, scale: float) -> TissueImage:
    """From grey, RGB or RGBA values that end at 1 (as scanpy stores them), 255 or 65,535."""
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(path, f"its image has the shape {array.shape}.", COPY_AGAIN)
    if array.ndim == 3:
        array = array[..., :3] if array.shape[2] >= 3 else array[..., 0]
    if array.dtype != np.uint8:
        values = np.nan_to_num(array.astype(np.float32))
        white = next((level for level in (1, 255) if values.max() <= 1.01 * level), 65_535)
        array = np.rint(np.clip(values / white, 0, 1) * 255).astype(np.uint8)
    return _shrunk(Image.fromarray(array), scale)


def _shrunk(image: Image.Image, scale: float) -> TissueImage:
    small = image.convert("RGB")
    small.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return TissueImage(np.array(small), scale * max(small.size) / max(image.size))
