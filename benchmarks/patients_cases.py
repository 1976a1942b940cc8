"""Studies taken through the notebook's steps, and what their tests got right."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, concat

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields
from svgmrf.demo.patients import BETWEEN, REGIONS, Study
from svgmrf.results.patients.design import check_design
from svgmrf.results.patients.summaries import region_shares
from svgmrf.results.patients.tables import region_tests, tests_of, with_links

TESTS = ("programme_tests", "pair_tests", "link_tests", "region_tests")
ALPHA = 0.05


def analyse(study: Study, *, find_regions: bool = False) -> AnnData:
    """Programmes and pairs are found from the counts, among all genes."""
    adata = study.cohort
    adata.var["selected"] = True
    reading: dict[str, Any] = {"library_key": "section", "unit_um": 1}
    if find_regions:
        del adata.obs["region"]
        sv.tl.regions(adata, **reading)
    sv.tl.programmes(adata, differential=False, terms=False, **reading)
    sv.tl.patients(adata)
    return adata


def faint_programme(seed: int) -> AnnData:
    """Treatment raises 20 faint members fourfold. Four genes 100 times as common follow them weakly."""
    rng, sections = np.random.default_rng(seed), {}
    positions, region = planted_layout(300, 1)
    means = np.log(np.concatenate([np.full(20, 0.3), np.full(4, 30), rng.lognormal(1, 0.7, 100)]))
    loadings = np.concatenate([np.full(20, 0.9), np.full(4, 0.2), np.zeros(100)])
    for number in range(6):
        raised = (np.log(4) * (number % 2) + rng.normal(0, 0.15)) * (loadings > 0.5)
        rates = means + raised + smooth_fields(positions, 1, rng) * loadings
        section = counted_cohort(rates + rng.normal(0, 0.25, rates.shape), positions, region, rng)
        names = dict.fromkeys(("section", "patient"), f"p{number}")
        section.obs = section.obs.assign(**names, condition=("control", "treated")[number % 2])
        sections[str(number)] = section
    adata = analyse(Study(concat(sections, index_unique="_", merge="same"), [], []))
    sv.tl.patients(adata, reference="control")
    return adata


def calls(adata: AnnData) -> dict[str, pd.DataFrame]:
    return {name: getattr(sv.get, name)(adata).query(f"adjusted_p < {ALPHA}") for name in TESTS}


def calls_by_design(adata: AnnData, sections: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The same summaries under another sample sheet."""
    summaries = records.require(adata, "section_summaries").table("summaries")
    if links := records.lookup(adata, "links"):
        summaries = with_links(summaries, links.table("section_links"))
    tables = tests_of(summaries, check_design(sections, [], "the design"))
    return {name: tables[name][tables[name]["adjusted_p"] < ALPHA] for name in TESTS}


def sample_sheet(adata: AnnData) -> pd.DataFrame:
    return adata.obs.filter(["section", "patient", "condition"]).drop_duplicates().astype(str)


def unpaired_calls(adata: AnnData) -> dict[str, pd.DataFrame]:
    sections = sample_sheet(adata)
    return calls_by_design(adata, sections.assign(patient=sections["section"]))


def calls_in_all_splits(adata: AnnData) -> pd.DataFrame:
    """The number of calls in each table, for each way to halve the patients."""
    sections = sample_sheet(adata)
    first, *others = sorted(set(sections["patient"]))
    rows = []
    for half in combinations(others, len(others) // 2):
        condition = sections["patient"].isin([first, *half]).map({True: "a", False: "b"})
        called = calls_by_design(adata, sections.assign(condition=condition))
        rows.append({name: len(table) for name, table in called.items()})
    return pd.DataFrame(rows)


def null_share_rate(draws: int, seed: int) -> float:
    """How often a region's share differs between 6 and 6 patients who vary as in `simulate_study`."""
    rng, names = np.random.default_rng(seed), [f"patient{number}" for number in range(12)]
    sheet = pd.DataFrame({"section": names, "patient": names, "condition": ["a", "b"] * 6})
    design, called = check_design(sheet, [], "the design"), 0
    for _ in range(draws):
        sizes = rng.lognormal(0, BETWEEN["shares"], (12, REGIONS))
        sizes = np.rint(500 * sizes / sizes.sum(axis=1, keepdims=True))
        summaries = region_shares(sizes).table("share", names, list(map(str, range(REGIONS))))
        called += (region_tests(summaries, design)["adjusted_p"] < ALPHA).any()
    return called / draws


def score(study: Study, called: dict[str, pd.DataFrame], uncoupled: int) -> dict[str, float]:
    """For a treatment that uncouples the first pairs and weakens the first programme."""
    pairs = {frozenset(pair) for pair in called["pair_tests"][["gene_a", "gene_b"]].to_numpy()}
    true = len(pairs & set(map(frozenset, study.pairs[:uncoupled])))
    programmes = called["programme_tests"]
    is_strength = programmes["measure"] == "strength"
    is_weakened = programmes["programme"].isin(_found_as(study, 0))
    return {
        "uncoupled pairs called": true,
        "FDR of pairs": (len(pairs) - true) / max(len(pairs), 1),
        "weakened programme called": float((is_strength & is_weakened).any()),
        "other strengths called": int((is_strength & ~is_weakened).sum()),
        "levels called": int((~is_strength).sum()),
    }


def power(study: Study, called: dict[str, pd.DataFrame], uncoupled: int) -> dict[str, float]:
    """For a treatment that also raises the second programme and shrinks the first region."""
    scores, levels = score(study, called, uncoupled), called["programme_tests"].query("measure == 'level'")
    return {
        "pair uncoupled": scores["uncoupled pairs called"] / uncoupled,
        "amplitude halved": scores["weakened programme called"],
        "level doubled": levels["programme"].isin(_found_as(study, 1)).any(),
        "share halved": (called["region_tests"]["region"] == "1").any(),
    }


def _found_as(study: Study, planted: int) -> pd.Index:
    members = sv.get.programme_genes(study.cohort)
    inside = members["gene"].isin(study.members[planted]).groupby(members["programme"]).mean()
    return inside.index[inside > 0.5]


def analyse_her2(data: Path) -> AnnData:
    adata = sv.read(data / "her2" / "samples.tsv")
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata, differential=False, terms=False)
    sv.tl.links(adata)
    sv.tl.patients(adata)
    return adata
