"""One colour for each region and each programme, told apart also with red-green colour blindness."""

from collections.abc import Callable

import numpy as np

# Petroff's ten-colour cycle, which was chosen under simulated colour blindness. Its greys come late.
_FIRST = [
    *("#3f90da", "#ffa90e", "#bd1f01", "#92dadd", "#832db6"),
    *("#b9ac70", "#a96b59", "#94a4a2", "#e76300", "#717581"),
]
# From Tol's muted and vibrant schemes, so that a programme is not taken for a region.
_FIRST_OF_PROGRAMMES = [
    *("#332288", "#cc6677", "#117733", "#33bbee", "#999933"),
    *("#882255", "#44aa99", "#ee7733", "#aa4499", "#ddcc77"),
]
# Linear RGB as seen with full colour vision, protanopia and deuteranopia (Machado's model).
_VISIONS = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ]
)
_RGB_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_CONES_TO_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def region_colours(n: int) -> list[str]:
    """Past the first ten, each colour is the one farthest from those before it, for the worst-off reader."""
    return _extended(_FIRST, n, np.min)


def programme_colours(n: int) -> list[str]:
    """Farthest for the average reader: there are too many for the worst-off, who would get only blues."""
    return _extended(_FIRST_OF_PROGRAMMES, n, np.mean, most_chroma=0.19)


def _extended(
    first: list[str], n: int, over_readers: Callable[..., np.ndarray], most_chroma: float = 1
) -> list[str]:
    colours = first[:n]
    if n <= len(first):
        return colours
    steps = [f"{step:02x}" for step in range(0, 256, 17)]
    candidates = np.array([f"#{r}{g}{b}" for r in steps for g in steps for b in steps])
    seen = _appearance(list(candidates))
    # Neither lost on white paper nor taken for black ink.
    usable = (seen[0, :, 0] > 0.33) & (seen[0, :, 0] < 0.88)
    usable &= np.linalg.norm(seen[0, :, 1:], axis=1) < most_chroma
    candidates, seen = candidates[usable], seen[:, usable]
    gap = over_readers(np.linalg.norm(seen[:, :, None] - _appearance(colours)[:, None], axis=-1), axis=0).min(
        axis=1
    )
    while len(colours) < n:
        best = int(gap.argmax())
        colours.append(str(candidates[best]))
        gap = np.minimum(gap, over_readers(np.linalg.norm(seen - seen[:, [best]], axis=-1), axis=0))
    return colours


def _appearance(colours: list[str]) -> np.ndarray:
    """Oklab coordinates, as vision x colour x 3."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    perceived = np.clip(linear @ _VISIONS.transpose(0, 2, 1), 0, 1)
    return np.cbrt(perceived @ _RGB_TO_CONES.T) @ _CONES_TO_OKLAB.T
