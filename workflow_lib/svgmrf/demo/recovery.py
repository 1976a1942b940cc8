"""How much of a simulated tissue's truth a run of the workflow found."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from svgmrf.demo.hidden import GRADED
from svgmrf.demo.tissue import (
    TRUE_EDGES,
    TRUE_GENES,
    TRUE_LEVELS,
    TRUE_LINKS,
    TRUE_PROGRAMMES,
    TRUE_SPOTS,
    TRUE_STRUCTURE,
)
from svgmrf.errors import InputError
from svgmrf.estimator.generator import EdgeScores
from svgmrf.tables import read_table

_SAME_PROGRAMME = 0.5  # the Jaccard index of the members
_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class ProgrammeRecovery:
    planted: int
    returned: int
    modules: int  # further programmes whose members lie mostly in one module of the planted networks
    others: int

    def __str__(self) -> str:
        return (
            f"{self.returned} of {self.planted} planted came back; {self.modules} more are modules of the "
            f"planted networks, and {self.others} are neither"
        )


@dataclass(frozen=True)
class LinkRecovery:
    shared: int  # planted in every region
    shared_found: int
    unique: int  # planted in one region
    unique_found: int  # as stronger there than in another
    others: int  # links between planted programmes that no region has

    def __str__(self) -> str:
        return (
            f"{self.shared_found} of {self.shared} planted everywhere came back, and {self.unique_found} of "
            f"{self.unique} planted in one region differs there; {self.others} more join planted programmes"
        )


class Calls(NamedTuple):
    made: int
    true: int

    def __str__(self) -> str:
        return f"{self.made:,} called, of which {self.true:,} were planted"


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
    programmes: ProgrammeRecovery | None = None  # None if none was planted, or none was sought
    direct: EdgeScores | None = None  # None if the edges were not tested
    links: LinkRecovery | None = None  # None if none was planted, or none was sought
    states: Calls | None = None  # None if they were not tested, as for the next
    gradient: Calls | None = None  # the genes that rise towards the structure

    def __str__(self) -> str:
        text = (
            "Recovery of the simulated truth\n"
            f"  Regions: {self.found_regions} found, {self.planted_regions} planted; "
            f"adjusted Rand index {self.ari:.2f}\n"
            f"  Genes:   {self.selected_planted_genes} of {self.planted_genes} spatial genes selected, "
            f"and {self.selected_other_genes} others\n"
            f"  Edges:   precision {self.precision:.2f}, recall {self.recall:.2f}, F1 {self.f1:.2f}; "
            f"precision {self.strongest_precision:.2f} among the strongest, as many as were planted"
        )
        if self.direct:
            precision, recall, f1 = self.direct
            text += f"\n  Direct edges: precision {precision:.2f}, recall {recall:.2f}, F1 {f1:.2f}"
        further = {
            "Programmes": self.programmes,
            "Links": self.links,
            "States that differ between regions": self.states,
            "Genes that rise towards the structure": self.gradient,
        }
        return text + "".join(f"\n  {name}: {found}" for name, found in further.items() if found)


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
    edges = _edge_scores(matched, true_edges)
    is_tested = "direct" in matched and matched["direct"].notna().any()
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
        programmes=_programme_recovery(
            truth / TRUE_PROGRAMMES, results / "programmes" / "genes.tsv", true_genes
        ),
        direct=_edge_scores(matched[matched["direct"]], true_edges) if is_tested else None,
        links=_link_recovery(truth, results, planted_of),
        states=_state_calls(truth, results, planted_of),
        gradient=_gradient_calls(truth, results),
    )


def _programme_recovery(truth: Path, result: Path, true_genes: pd.DataFrame) -> ProgrammeRecovery | None:
    if not (truth.exists() and result.exists()):
        return None
    planted, found = (_members(path).values() for path in (truth, result))
    modules = [set(own) for _, own in true_genes.dropna(subset="module").groupby("module")["gene"]]

    further = [own for own in found if not any(_same(own, true) for true in planted)]
    in_modules = sum(any(2 * len(own & module) > len(own) for module in modules) for own in further)
    returned = sum(any(_same(own, true) for own in found) for true in planted)
    return ProgrammeRecovery(len(planted), returned, in_modules, len(further) - in_modules)


def _link_recovery(truth: Path, results: Path, planted_of: dict[str, str]) -> LinkRecovery | None:
    links = results / "programmes" / "links.tsv"
    if not ((truth / TRUE_LINKS).exists() and links.exists()):
        return None
    planted, found = _members(truth / TRUE_PROGRAMMES), _members(results / "programmes" / "genes.tsv")
    name_of = {name: true for name in found for true in planted if _same(found[name], planted[true])}

    def significant(path: Path) -> pd.DataFrame:
        table = read_table(path)
        ends = [table[side].map(name_of) for side in ("programme_a", "programme_b")]
        table["pair"] = [frozenset(pair) for pair in zip(*ends, strict=True)]
        return table[(table["adjusted_p"] < _SIGNIFICANT) & ends[0].notna() & ends[1].notna()]

    true, linked = read_table(truth / TRUE_LINKS), significant(links)
    true["pair"] = [frozenset(pair) for pair in zip(true["programme_a"], true["programme_b"], strict=True)]
    differing = significant(results / "compare" / "differential_links.tsv")
    stronger = differing["region_a"].where(differing["difference"] > 0, differing["region_b"]).map(planted_of)
    shared = set(true.loc[~true["unique"], "pair"])
    unique = set(true.loc[true["unique"], ["pair", "region"]].itertuples(index=False, name=None))
    return LinkRecovery(
        len(shared),
        len(shared & set(linked.loc[linked["partial"] > 0, "pair"])),
        len(unique),
        len(unique & set(zip(differing["pair"], stronger, strict=True))),
        len(set(linked["pair"]) - set(true["pair"])),
    )


def _state_calls(truth: Path, results: Path, planted_of: dict[str, str]) -> Calls | None:
    """A call is true if the gene's planted level differs in that direction from its programme's median."""
    if not ((results / "compare" / "states.tsv").exists() and (truth / TRUE_LEVELS).exists()):
        return None
    rows, levels = read_table(results / "compare" / "states.tsv"), read_table(truth / TRUE_LEVELS)
    level = levels.set_index("gene").astype(float).stack()
    ends = [zip(rows["gene"], rows[side].map(planted_of), strict=True) for side in ("region_a", "region_b")]
    rows["planted"] = level.reindex([*ends[0]]).to_numpy() - level.reindex([*ends[1]]).to_numpy()
    rows["planted"] -= rows.groupby(["programme", "region_a", "region_b"])["planted"].transform("median")
    called = rows[rows["adjusted_p"] < _SIGNIFICANT]
    return Calls(len(called), int((called["planted"] * called["log2_ratio"] > 0).sum()))


def _gradient_calls(truth: Path, results: Path) -> Calls | None:
    tests = results / "distance" / "tests.tsv"
    if not (tests.exists() and (truth / TRUE_STRUCTURE).exists()):
        return None
    graded = list(_members(truth / TRUE_PROGRAMMES).values())[GRADED]
    called = read_table(tests).query(f"kind == 'gene' and effect > 0 and adjusted_p < {_SIGNIFICANT}")
    return Calls(len(called), int(called["name"].isin(graded).sum()))


def _members(path: Path) -> dict[str, set[str]]:
    return {name: set(own) for name, own in read_table(path).groupby("programme")["gene"]}


def _same(first: set[str], second: set[str]) -> bool:
    return len(first & second) >= _SAME_PROGRAMME * len(first | second)


def _edge_scores(found: pd.DataFrame, true: pd.DataFrame) -> EdgeScores:
    return EdgeScores.from_counts(
        correct=len(_edge_set(found) & _edge_set(true)), found=len(found), true=len(true)
    )


def _edge_set(edges: pd.DataFrame) -> set[tuple[str, str, str]]:
    return set(zip(edges["region"], edges["gene_a"], edges["gene_b"], strict=True))
