"""A simulated slide: the lattice of spots, the piece of tissue on it, and the tissue's regions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

HD_BIN_UM = 16
_PITCH_UM = 100
_VISIUM_SHAPE = (78, 64)  # rows, and spots in a row, of the 6.5 mm capture area
_MARGIN_UM = 400
_CORE_CENTRE = 0.25  # in tissue radii
_OUTSIDE = -1


@dataclass(frozen=True)
class Slide:
    """Every spot of the capture area, under tissue or not."""

    hd: bool
    spots: pd.DataFrame  # barcode, in_tissue, array_row, array_col, x_um, y_um, region (from 0), depth_trend

    @property
    def tissue(self) -> pd.DataFrame:
        return self.spots[self.spots["in_tissue"] == 1]


def region_names(numbers: pd.Series) -> pd.Series:
    return "planted_" + (numbers + 1).astype(str)


def lay_section(*, spots: int, regions: int, hd: bool, angle: float, mirrored: bool) -> Slide:
    """Put the same tissue on a new slide, turned by `angle` radians."""
    lattice = _square_lattice(spots) if hd else _hexagonal_lattice(spots)
    place = lattice["x_um"].to_numpy() + 1j * lattice["y_um"].to_numpy()
    place = (place - place.mean()) * np.exp(-1j * angle)
    if mirrored:
        place = place.conj()
    reach = np.abs(place) / _outline(np.angle(place))
    covered = np.sort(np.argsort(reach, kind="stable")[:spots])
    place /= reach[covered].max()
    region = np.full(len(lattice), _OUTSIDE)
    region[covered] = _regions(place[covered], regions)
    return Slide(
        hd,
        lattice.assign(
            in_tissue=(region != _OUTSIDE).astype(int),
            region=region,
            depth_trend=np.sin(2 * place.imag + angle),
        ),
    )


def _outline(direction: np.ndarray) -> np.ndarray:
    """A radius without symmetry, so that only one rigid fit matches two sections."""
    return 1 + 0.12 * np.cos(2 * direction) + 0.09 * np.sin(3 * direction) + 0.04 * np.cos(4 * direction + 1)


def _regions(place: np.ndarray, count: int) -> np.ndarray:
    """A round core, and curved wedges of the same area around it."""
    offset = place - _CORE_CENTRE
    around = np.argsort(np.abs(offset), kind="stable")[len(place) // count :]
    turn = (np.angle(offset[around]) + 0.4 * np.abs(offset[around])) % (2 * np.pi)
    region = np.zeros(len(place), dtype=int)
    region[around[np.argsort(turn, kind="stable")]] = 1 + np.arange(len(around)) * (count - 1) // len(around)
    return region


def _hexagonal_lattice(spots: int) -> pd.DataFrame:
    # A tissue that would fill the usual capture area gets a larger one.
    growth = max(1, np.sqrt(1.3 * spots / np.prod(_VISIUM_SHAPE)))
    row, step = np.indices([int(size * growth) for size in _VISIUM_SHAPE]).reshape(2, -1)
    column = 2 * step + row % 2
    # As on real slides, every section has the same barcodes.
    letters = (
        np.random.default_rng(0).choice(4**16, len(row), replace=False)[:, None] // 4 ** np.arange(16) % 4
    )
    barcodes = ["".join(word) + "-1" for word in np.array(list("ACGT"))[letters].tolist()]
    return _lattice(barcodes, row, column, _PITCH_UM / 2, _PITCH_UM * np.sqrt(3) / 2)


def _square_lattice(spots: int) -> pd.DataFrame:
    side = int(1.45 * np.sqrt(spots)) + 1
    row, column = np.indices((side, side)).reshape(2, -1)
    barcodes = [f"s_{HD_BIN_UM:03d}um_{r:05d}_{c:05d}-1" for r, c in zip(row, column, strict=True)]
    return _lattice(barcodes, row, column, HD_BIN_UM, HD_BIN_UM)


def _lattice(
    barcodes: list[str], row: np.ndarray, column: np.ndarray, column_um: float, row_um: float
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "barcode": barcodes,
            "array_row": row,
            "array_col": column,
            "x_um": _MARGIN_UM + column * column_um,
            "y_um": _MARGIN_UM + row * row_um,
        }
    )
