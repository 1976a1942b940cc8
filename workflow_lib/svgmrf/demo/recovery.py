"""How much of a simulated tissue's truth a run of the workflow found."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from svgmrf.demo.tissue import TRUE_EDGES, TRUE_GENES, TRUE_SPOTS
from svgmrf.errors import InputError
from svgmrf.estimator.generator import EdgeScores
from svgmrf.tables import read_table


@dataclass(frozen=True)
class Recovery:
    planted_regions: int
    found_regions: int
    ari: float  # over the spots that passed quality control
    planted_genes: int
    selected_planted_genes: int
    selected_other_genes: int
    precision: float
    recall: float
    f1: float
    strongest_precision: float  # among each region's first edges, as many as were planted there

    def __str__(self) -> str:
        return (
            "Recovery of the simulated truth\n"
            f"  Regions: {self.found_regions} found, {self.planted_regions} planted; "
            f"adjusted Rand index {self.ari:.2f}\n"
            f"  Genes:   {self.selected_planted_genes} of {self.planted_genes} spatial genes selected, "
            f"and {self.selected_other_genes} others\n"
            f"  Edges:   precision {self.precision:.2f}, recall {self.recall:.2f}, F1 {self.f1:.2f}; "
            f"precision {self.strongest_precision:.2f} among the strongest, as many as were planted"
        )


def recovery(truth_folder: str | Path, results_folder: str | Path) -> Recovery:
    """Match regions one to one by shared spots, then compare their edges.

    The edges of a found region without a match are all false. Those of a planted region without a match, and
    those of genes that were not selected, are all missed.
    """
    truth, results = Path(truth_folder), Path(results_folder)
    true_spots, found_spots = read_table(truth / TRUE_SPOTS), read_table(results / "regions" / "spots.tsv")
    spots = found_spots.merge(true_spots, on=["section", "barcode"], suffixes=("", "_planted"))
    if len(spots) < len(found_spots):
        raise InputError(
            results,
            f"{len(found_spots) - len(spots)} of its {len(found_spots)} spots are not in {truth}.",
            "Give the results of this tissue, with each section named after its folder.",
        )
    overlap = pd.crosstab(spots["region"], spots["region_planted"])
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    planted_of = dict(zip(overlap.index[rows], overlap.columns[columns], strict=True))

    true_edges, found_edges = read_table(truth / TRUE_EDGES), read_table(results / "networks" / "edges.tsv")
    matched = found_edges.assign(region=found_edges["region"].map(planted_of))
    edges = EdgeScores.from_counts(
        correct=len(_edge_set(matched) & _edge_set(true_edges)), found=len(found_edges), true=len(true_edges)
    )
    # The table lists each region's edges strongest first.
    allowed = matched["region"].map(true_edges["region"].value_counts())
    strongest = matched[found_edges.groupby("region").cumcount() < allowed]

    true_genes, tested = read_table(truth / TRUE_GENES), read_table(results / "genes" / "spatial_genes.tsv")
    planted = set(true_genes.loc[true_genes["spatial"], "gene_id"])
    selected = set(tested.loc[tested["selected"], "gene_id"])
    return Recovery(
        planted_regions=true_spots["region"].nunique(),
        found_regions=found_spots["region"].nunique(),
        ari=float(adjusted_rand_score(spots["region_planted"], spots["region"])),
        planted_genes=len(planted),
        selected_planted_genes=len(selected & planted),
        selected_other_genes=len(selected - planted),
        precision=edges.precision,
        recall=edges.recall,
        f1=edges.f1,
        strongest_precision=len(_edge_set(strongest) & _edge_set(true_edges)) / max(len(strongest), 1),
    )


def _edge_set(edges: pd.DataFrame) -> set[tuple[str, str, str]]:
    return set(zip(edges["region"], edges["gene_a"], edges["gene_b"], strict=True))
