"""A simulated tissue with known regions and gene networks, written as Space Ranger output."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from svgmrf.demo.expression import PlantedGenes, draw_counts, fewest_genes, plant_genes
from svgmrf.demo.gene_names import name_genes
from svgmrf.demo.hidden import (
    LINKED_PROGRAMMES,
    MEMBERS,
    HiddenProgrammes,
    plant_hidden_programmes,
    plant_structure,
)
from svgmrf.demo.slide import Slide, lay_section, region_names
from svgmrf.demo.space_ranger import write_section
from svgmrf.errors import InputError
from svgmrf.tables import write_table

TRUE_SPOTS, TRUE_GENES, TRUE_EDGES = "true_spots.tsv", "true_genes.tsv", "true_edges.tsv"
TRUE_PROGRAMMES, TRUE_LINKS, TRUE_LEVELS = "true_programmes.tsv", "true_links.tsv", "true_levels.tsv"
TRUE_STRUCTURE, STRUCTURE = "true_structure.tsv", "vessel"
NOTICE = (
    "This tissue is simulated. Its genes carry real human symbols so that GO terms and transcription factors "
    "can be shown, but their counts and networks are random and say nothing about those genes."
)
_SPOT_DEPTH, _HD_BIN_DEPTH = 10_000, 600
_VALUES_AT_A_TIME = 4_000_000


@dataclass(frozen=True)
class Tissue:
    section_paths: list[Path]
    truth_folder: Path


def write_tissue(
    folder: str | Path,
    *,
    sections: int = 2,
    spots: int = 1000,
    genes: int = 600,
    regions: int = 4,
    hd: bool = False,
    depth: float | None = None,
    seed: int = 0,
    programmes: int = 0,
    links: bool = False,
    gradient: bool = False,
) -> Tissue:
    """Write adjacent sections of `spots` spots (HD: bins) each, and the truth beside them.

    Half of the genes vary between regions and form the networks; the others are Poisson noise,
    but for the members of the hidden `programmes`, the first of which is weaker in the first region.
    With `links`, two pairs of them are linked everywhere, and a third in the last region only.
    With `gradient`, one of them rises towards the pieces of a structure called `vessel`.
    `depth` is the typical number of counts in a spot.
    """
    if sections < 1 or not 2 <= regions <= spots or genes < fewest_genes(regions):
        raise InputError(
            "write_tissue",
            f"{sections} sections of {spots} spots and {genes} genes cannot hold {regions} regions.",
            f"Ask for a section, two regions, a spot a region and {fewest_genes(regions)} genes, or more.",
        )
    if not 0 <= programmes * MEMBERS <= genes - genes // 2:
        raise InputError(
            "write_tissue",
            f"{genes} genes cannot hold {programmes} programmes.",
            f"Ask for {2 * MEMBERS} genes for each programme, or more.",
        )
    if (links or gradient) and programmes < LINKED_PROGRAMMES:
        raise InputError(
            "write_tissue",
            f"{programmes} programmes cannot hold the planted links or gradient.",
            f"Ask for {LINKED_PROGRAMMES} programmes or more, or for neither.",
        )
    if depth is None:
        depth = _HD_BIN_DEPTH if hd else _SPOT_DEPTH
    folder = Path(folder)
    gene_rng, *section_rngs = np.random.default_rng(seed).spawn(1 + sections)
    planted = plant_genes(genes=genes, regions=regions, rng=gene_rng)
    hidden = plant_hidden_programmes(programmes, len(planted.modules), gene_rng.spawn(1)[0], regions * links)
    edges = planted.edges()
    gene_table = pd.DataFrame(
        {
            "gene_id": [f"SIMULATED{number:06d}" for number in range(genes)],
            "gene": name_genes(edges, genes, gene_rng, list(hidden.members)),
            "spatial": np.arange(genes) < len(planted.modules) + hidden.members.size,
            "module": pd.Series(planted.modules + 1, dtype="Int64").reindex(range(genes)),
        }
    )

    paths, true_spots = [], []
    structures: list[Any] = []
    for number, rng in enumerate(section_rngs):
        path = folder / f"simulated_{number + 1}"
        logging.getLogger(__name__).info("Simulating section %d of %d", number + 1, sections)
        angle = rng.uniform(0, 2 * np.pi) if number else 0.0
        slide = lay_section(spots=spots, regions=regions, hd=hd, angle=angle, mirrored=number % 2 == 1)
        inside = plant_structure(slide.tissue[["x_um", "y_um"]].to_numpy(), rng) if gradient else None
        write_section(path, slide, gene_table, _section_counts(planted, hidden, slide, inside, depth, rng))
        structures.append(inside)
        paths.append(path)
        true_spots.append(slide.tissue.assign(section=path.name, region=region_names(slide.tissue["region"])))

    labels = pd.concat(true_spots)[["section", "barcode", "region"]]
    write_table(labels, folder / TRUE_SPOTS)
    if gradient:
        names = np.where(np.concatenate(structures), STRUCTURE, "other")
        write_table(labels.assign(region=names), folder / TRUE_STRUCTURE)
    write_table(gene_table, folder / TRUE_GENES)
    write_table(named_edges(edges, gene_table["gene"].to_numpy()), folder / TRUE_EDGES)
    levels = pd.DataFrame(np.log2(planted.shares.T), columns=region_names(np.arange(regions)))
    write_table(pd.concat([gene_table["gene"], levels], axis=1), folder / TRUE_LEVELS)
    if programmes:
        write_table(hidden.table(gene_table["gene"].to_numpy()), folder / TRUE_PROGRAMMES)
    if links:
        write_table(hidden.link_table(), folder / TRUE_LINKS)
    (folder / "README.txt").write_text(NOTICE + "\n")
    return Tissue(paths, folder)


def _section_counts(
    planted: PlantedGenes,
    hidden: HiddenProgrammes,
    slide: Slide,
    structure: np.ndarray | None,
    depth: float,
    rng: np.random.Generator,
) -> Iterator[sparse.csr_array]:
    """Depth varies by section, smoothly across the tissue, and by spot; a section also biases each gene."""
    region, trend = slide.tissue["region"].to_numpy(), slide.tissue["depth_trend"].to_numpy()
    depths = depth * np.exp(rng.normal(0, 0.15) + 0.25 * trend + rng.normal(0, 0.25, len(region)))
    gene_bias = np.exp(0.05 * rng.standard_normal(planted.shares.shape[1:]))
    step = max(1, _VALUES_AT_A_TIME // len(gene_bias))
    activity = hidden.activity(slide.tissue[["x_um", "y_um"]].to_numpy(), region, rng.spawn(1)[0], structure)
    for start in range(0, len(region), step):
        chunk = slice(start, start + step)
        yield draw_counts(
            planted, region[chunk], depths[chunk], hidden.applied(gene_bias, activity[chunk]), rng
        )


def named_edges(edges: pd.DataFrame, names: np.ndarray) -> pd.DataFrame:
    ends = np.sort(names[edges[["first", "second"]].to_numpy()], axis=1)
    named = edges.assign(region=region_names(edges["region"]), gene_a=ends[:, 0], gene_b=ends[:, 1])
    return named[["region", "gene_a", "gene_b", "partial_correlation", "unique"]]
