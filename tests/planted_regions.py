"""Small tissues with known regions, as arrays, for the stages that find regions."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from svgmrf.config.settings import region_methods, resolve_settings
from svgmrf.demo.expression import draw_counts, plant_genes
from svgmrf.demo.slide import lay_section
from svgmrf.results.regions.components import integrate
from svgmrf.results.regions.mixture import mixture_regions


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


def patient_cohort(seed, *, patients=6, spots=600, genes=400, batch_effect=0.4, fold=2.0):
    """A section for each patient, and the regions. Every other patient lacks the disc, region 1.

    Each region raises a twentieth of the genes by `fold`. Patients differ in depth and in every gene's mean.
    """
    rng = np.random.default_rng(seed)
    lattice = hexagonal(round(spots**0.5), round(spots**0.5))
    full = four_regions(lattice)
    regions = np.concatenate([np.where(full == 1, 3, full) if p % 2 else full for p in range(patients)])
    patient = np.repeat(np.arange(patients), len(lattice))
    rates = rng.lognormal(0, 1, genes) * np.where(np.arange(genes) % 20 == regions[:, None], fold, 1)
    rates *= rng.lognormal(0, batch_effect, (patients, genes))[patient]
    rates *= rng.lognormal(0, 0.4, (patients, 1))[patient] * rng.lognormal(0, 0.3, (len(patient), 1))
    cohort = as_cohort(rng.poisson(rates), np.char.add("s", patient.astype(str)))
    cohort.obs["block"] = cohort.obs["patient"] = np.char.add("p", patient.astype(str))
    cohort.obsm["microns"] = np.tile(lattice, (patients, 1))
    return cohort, regions


def demo_cohort(regions, seed, *, sections=1, spots=2000, genes=600):
    """The demo's tissue, whose depth drifts across each section, and its regions."""
    rng = np.random.default_rng(seed)
    planted = plant_genes(genes=genes, regions=regions, rng=rng)
    counts, tissues = [], []
    for _ in range(sections):
        tissue = lay_section(
            spots=spots, regions=regions, hd=False, angle=rng.uniform(0, 7), mirrored=False
        ).tissue
        depth = 10_000 * np.exp(
            rng.normal(0, 0.15) + 0.25 * tissue["depth_trend"] + rng.normal(0, 0.25, spots)
        )
        bias = rng.lognormal(0, 0.05, genes)
        counts.append(draw_counts(planted, tissue["region"].to_numpy(), depth.to_numpy(), bias, rng))
        tissues.append(tissue)
    table = pd.concat(tissues)
    cohort = as_cohort(sparse.vstack(counts), np.repeat(np.arange(sections), spots).astype(str))
    cohort.obsm["microns"] = table[["x_um", "y_um"]].to_numpy(float)
    return cohort, table["region"].to_numpy()


def default_components(cohort, seed=0):
    settings = resolve_settings()
    chosen = settings["integration"] | {"components": region_methods(settings)["components"]}
    return integrate(cohort, **chosen, seed=seed).values


def default_regions(cohort, seed=0, components=None, **changes):
    """The regions at the default settings, but for `changes`."""
    settings = resolve_settings()
    chosen = {name: settings["regions"][name] for name in ("k", "k_max", "min_spots", "smoothing", "refine")}
    chosen |= {"selection": "stability", "k_min": 1} | changes
    if components is None:
        components = default_components(cohort, seed)
    sections = cohort.obs["section"].to_numpy(str)
    return mixture_regions(components, cohort.obsm["microns"], sections, **chosen, seed=seed)


def disguised(cohort, seed=0):
    """Spots and genes shuffled, and sections renamed, turned, mirrored and rescaled. Also the new order."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(cohort.n_obs)
    other = cohort[order, rng.permutation(cohort.n_vars)].copy()
    names, sections = np.unique(other.obs["section"].to_numpy(str), return_inverse=True)
    for section in range(len(names)):
        own = sections == section
        other.obsm["microns"][own] = moved(other.obsm["microns"][own], 1 + section, section % 2 == 0, 2.7)
    other.obs["section"] = np.char.add("z", (99 - sections).astype(str))
    other.obs_names = np.arange(other.n_obs).astype(str)
    return other, order
