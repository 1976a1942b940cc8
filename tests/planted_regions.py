"""Small tissues with known regions, as arrays, for the stages that find regions."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse


def hexagonal(rows, columns):
    row, step = np.indices((rows, columns)).reshape(2, -1)
    return np.column_stack([100 * step + 50 * (row % 2), 50 * np.sqrt(3) * row])


def square(side):
    return 16.0 * np.indices((side, side)).reshape(2, -1).T


def moved(points, angle, mirrored=False, scale=1):
    turned = (points[:, 0] + (-1j if mirrored else 1j) * points[:, 1]) * scale * np.exp(1j * angle)
    return np.column_stack([turned.real + 3000, turned.imag - 700])


def four_regions(points):
    """A band, a disc, and two unequal parts around the disc: a pattern without symmetry."""
    x, y = (points / points.max(axis=0)).T
    return np.select([y < 0.2, np.hypot(x - 0.65, y - 0.6) < 0.27, x + y / 3 < 0.5], [0, 1, 2], 3)


def noisy_components(regions, noise, seed=0):
    return np.eye(8)[regions] + np.random.default_rng(seed).normal(0, noise, (len(regions), 8))


def as_cohort(counts, sections):
    genes = [f"g{number}" for number in range(counts.shape[1])]
    return AnnData(
        sparse.csr_matrix(counts),
        obs=pd.DataFrame({"section": sections}, index=np.arange(len(sections)).astype(str)),
        var=pd.DataFrame({"gene": genes}, index=genes),
    )


def two_sections(section_effect=0.0):
    """A cohort and its regions. Genes 10r to 10r + 9 of 200 are raised threefold in region r."""
    rng = np.random.default_rng(0)
    points = np.tile(hexagonal(18, 16), (2, 1))
    regions, section = four_regions(points), np.repeat([0, 1], len(points) // 2)
    rates = rng.lognormal(0.3, 0.5, 200) * np.where(np.arange(200) // 10 == regions[:, None], 3, 1)
    rates *= rng.lognormal(0, section_effect, (2, 200))[section] * rng.lognormal(0, 0.2, (len(points), 1))
    cohort = as_cohort(rng.poisson(rates), np.array(["007", "NA"])[section])
    cohort.obsm["microns"] = points
    return cohort, regions
