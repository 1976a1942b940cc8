"""Labels and regulators, against published cell types and gene sets, planted truth, and halves of tissue."""

import argparse
import logging
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np
from anndata import AnnData

import svgmrf as sv
from benchmarks.common import data_argument, markdown_table
from benchmarks.names_published import factor_agreement, reference_labels, set_labels
from benchmarks.programmes_tissue import deal_halves
from svgmrf.demo.named_tissue import named_tissue
from svgmrf.results.programmes.labels.vocabulary import shipped_vocabulary
from svgmrf.results.programmes.regulators.step import cohort_tests
from svgmrf.results.programmes.regulators.targets import measured_targets, target_tests

Row = dict[str, Any]
TISSUES = {
    "breast": "breast",
    "cosmx_lung": "cells/cosmx_lung.h5ad",
    "xenium_breast": "cells/xenium_breast.h5ad",
    "seqfish_embryo": "cells/seqfish_embryo.h5ad",
    "glioblastoma": "glioblastoma_targeted",
    "cortex": "dlpfc/151675",
}
# A lineage makes a programme if two of these genes are among its ten that load most. Then its right label.
LINEAGES = {
    "fibroblasts": ("COL1A1 COL1A2 COL3A1 LUM DCN THBS2 CTHRC1", "Fibroblast"),
    "macrophages": ("C1QA C1QB C1QC CD68 CD163 APOC1 APOE", "Macrophage"),
    "T cells": ("CD2 CD3D CD3E TRAC TRBC2 IL7R CCL5", r"\bT (?:cells|or)"),
    "plasma cells": ("IGKC IGHG1 MZB1 JCHAIN TNFRSF17", "Plasma cell"),
    "endothelium": ("PECAM1 VWF PLVAP CLEC14A FLT1 EGFL7 HSPG2 COL4A1", "ndothelial"),
    "B cells": ("MS4A1 CD19 BANK1", "B cell"),
    "mast cells": ("TPSAB1 TPSB2 CPA3", "Mast"),
    "myoepithelium": ("KRT5 KRT14", "Myoepithelial|Basal"),
    "hypoxia": ("VEGFA BNIP3 NDRG1 PDK1", "Hypoxia"),
    "myeloid cells": ("CD74 CSF1R CD14", "Myeloid|Macrophage|Microglia"),
    "oligodendrocytes": ("PLP1 MBP CNP MOBP", "Oligodendrocyte"),
}
_IN_TUMOURS = ("fibroblasts", "macrophages", "T cells", "plasma cells", "endothelium")
_WHERE_PRESENT = ("B cells", "mast cells", "myoepithelium")
WANTED = {
    **dict.fromkeys(("breast", "cosmx_lung", "xenium_breast"), (_IN_TUMOURS, _WHERE_PRESENT)),
    "glioblastoma": (("hypoxia", "myeloid cells", "endothelium"), ()),
    "cortex": (("oligodendrocytes",), ()),
}
# The published types that agree with a label; model-compiled. A state, such as the cell cycle, fits any type.
AGREEING = {
    "Macrophage|Myeloid|Dendritic|Monocyte": "Macrophages",
    r"\bT (?:cells|or)": "T cells",
    "B cells|Plasma": "B cells",
    "Luminal|^Epithelial|Secretory": "cancer|Gut tube|ectoderm|endoderm",
    "Myoepithelial|Basal|Adipocyte|Pericyte|mural|Smooth|Mast": "untyped",
    "Fibroblast": "untyped|mesoderm|Allantois",
    "ndothelial": "untyped|Endothelium|Haematoendothelial",
    "Erythroid": "Erythroid|Blood",
    "Cardiomyocyte": "Cardiomyocytes",
    "Surface ectoderm": "Surface ectoderm",
    "Endoderm": "Gut tube|endoderm",
    "Neural crest": "Neural crest",
    "Neural progenitors|Embryonic brain": "brain|Spinal cord",
    "Somites|Presomitic": "somitic|Dermomyotome|Sclerotome|NMP",
    "Lateral mesoderm": "Splanchnic|Lateral plate|mesenchymal|Allantois",
    "Cell cycle|response|Hypoxia|antigen": "",
}
_FEWEST_CELLS_OF_A_TYPE = 30


def analyse(adata: AnnData) -> AnnData:
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata, pairs=False, terms=False, differential=False)
    return adata


@cache
def tissue(data: Path, name: str) -> AnnData:
    return analyse(sv.read(data / TISSUES[name], unit_um=100 if name == "seqfish_embryo" else None))


def lineages(data: Path, *_: Any) -> Iterator[Row]:
    for name, (always, where_present) in WANTED.items():
        summary, members = sv.get.programmes(tissue(data, name)), sv.get.programme_genes(tissue(data, name))
        leading = members.sort_values("loading", ascending=False).groupby("programme").head(10)
        for lineage in (*always, *where_present):
            anchors, wanted = LINEAGES[lineage]
            held = leading["gene"].isin(anchors.split()).groupby(leading["programme"]).sum()
            led = summary["programme"].map(held) >= 2
            labels = summary.loc[led, "label"]
            if lineage in always or len(labels):
                found = ", ".join(dict.fromkeys(labels.replace("", "(blank)"))) or "(no programme)"
                yield {
                    "Tissue": name,
                    "Lineage": lineage,
                    "Labels": found,
                    "Right": labels.str.contains(wanted).any(),
                }


def published_types(data: Path, *_: Any) -> Iterator[Row]:
    """Each label beside the type of highest mean score, and the commonest type of its 100 highest cells.

    Xenium's types cover four lineages, and leave half of the cells untyped. For a lineage that they lack, the
    mean only says which type lies nearest, so there the highest cells decide: they should be untyped.
    """
    for name in ("xenium_breast", "seqfish_embryo"):
        adata = tissue(data, name)
        published = ad.read_h5ad(data / TISSUES[name], backed="r").obs["cell_type"].astype(str)
        types = published.replace("", "untyped").loc[adata.obs["barcode"]].set_axis(adata.obs_names)
        common = [own for own, size in types.value_counts().items() if size >= _FEWEST_CELLS_OF_A_TYPE]
        scores, summary = adata.obsm["programmes"], sv.get.programmes(adata).query("label != ''")
        means = scores.groupby(types).mean().loc[common]
        for programme, label in zip(summary["programme"], summary["label"], strict=True):
            by_mean = means[programme].idxmax()
            by_cells = types[scores[programme].nlargest(100).index].mode()[0]
            forms = [theirs for ours, theirs in AGREEING.items() if re.search(ours, label)]
            agreeing = {own for own in common if any(re.search(form, own) for form in forms)}
            yield {
                "Tissue": name,
                "Label": f"{programme} {label}",
                "Highest mean": by_mean,
                "Highest cells": by_cells,
                "Contradicts": (by_cells if agreeing == {"untyped"} else by_mean) not in agreeing,
            }


def random_names(_: Path, seeds: range) -> Iterator[Row]:
    markers = sorted(
        {gene for entry in shipped_vocabulary().values() for gene in entry.markers if gene.isupper()}
    )
    for source, symbols in {"all genes": [], "the vocabulary's own markers": markers}.items():
        clean = found = 0
        for seed in seeds:
            adata = named_tissue(spots=1200, decoys=0, symbols=symbols, seed=seed).cohort
            sv.tl.programmes(adata, pairs=False, terms=False, differential=False)
            clean += (sv.get.programmes(adata)["label"] == "").all()
            found += len(sv.get.programmes(adata))
        yield {"Names from": source, "Programmes": found, "Draws": len(seeds), "With no label": int(clean)}


def planted_factors(_: Path, seeds: range) -> Iterator[Row]:
    for seed in seeds[:10]:
        planted = named_tissue(seed=seed)
        sv.tl.programmes(planted.cohort, pairs=False, terms=False, differential=False)
        sv.tl.regulators(planted.cohort)
        found, members = sv.get.regulators(planted.cohort), sv.get.programme_genes(planted.cohort)
        right = sum(
            members.loc[members["programme"].isin(found.loc[found["gene"] == factor, "programme"]), "gene"]
            .isin(own)
            .sum()
            > len(own) / 2
            for factor, own in zip(planted.factors, planted.programmes, strict=True)
        )
        yield {
            "Seed": seed,
            "Found, with the right programme": int(right),
            "Decoys": len(set(found["gene"]) & set(planted.decoys)),
        }


def halves(data: Path, seeds: range) -> Iterator[Row]:
    """Each half is run alone. Its programmes are then tested in the other, which had no part in them."""
    whole = sv.read(data / TISSUES["breast"])
    for seed in seeds[:2]:
        parts = [analyse(half) for half in deal_halves(whole, seed)]
        for own, other in (parts, parts[::-1]):
            sv.tl.regulators(own)
            found, members = sv.get.regulators(own), sv.get.programme_genes(own)
            regions = other.obs["region"].to_numpy(str)
            again = cohort_tests(other, regions, np.arange(other.n_obs), members, set(found["gene"]))
            p = found[["programme", "gene"]].merge(again, how="left")["p"]
            yield {
                "Seed": seed,
                "Factors": found["gene"].nunique(),
                "Rows": len(found),
                "Confirmed": float((p < 0.05).mean()),
            }


def targets(data: Path, seeds: range) -> Iterator[Row]:
    """The breast's factors by CollecTRI; then each member is swapped for a gene that is as well studied."""
    adata, table = tissue(data, "breast"), data / "sets" / "collectri_human.tsv.gz"
    sv.tl.regulators(adata, targets=table)
    labels = sv.get.programmes(adata).set_index("programme")["label"]
    for programme, factors in sv.get.targets(adata).groupby("programme", sort=False)["factor"]:
        yield {"Programme": f"{programme} {labels[programme]}", "Factors": ", ".join(factors)}
    pairs, rng = measured_targets(table, adata.var, "human"), np.random.default_rng(seeds[0])
    by_fame = pairs["target"].value_counts().index
    members = sv.get.programme_genes(adata).query("gene in @by_fame").groupby("programme")["gene"]
    calls = 0
    for _ in seeds:
        places = {name: by_fame.get_indexer(own) + rng.integers(-40, 41, len(own)) for name, own in members}
        swapped = {name: by_fame[np.unique(own.clip(0, len(by_fame) - 1))] for name, own in places.items()}
        calls += len(target_tests(swapped, pairs, alpha=0.01))
    yield {"Programme": f"Random genes, {len(seeds)} draws of all programmes", "Factors": calls}


CASES: dict[str, tuple[str, Callable[[Path, range], Iterator[Row]]]] = {
    "lineages": ("all are right", lineages),
    "types": ("at most one label contradicts the published type", published_types),
    "random": ("no label in 19 draws of 20", random_names),
    "planted": ("9 of 10 factors are found, and at most 2 of 100 decoys", planted_factors),
    "halves": ("40 regulators a half, of which 0.9 are confirmed", halves),
    "targets": ("HIF1A leads hypoxia, STAT1 interferon and an E2F the cell cycle", targets),
    "sets": ("no published set gets a wrong label", lambda data, _: set_labels(data)),
    "reference": ("no type's markers get a wrong label", lambda data, _: reference_labels(data)),
    "factors": ("nearly all are on the published list", lambda data, _: factor_agreement(data)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=data_argument())
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    for name in arguments.cases:
        target, case = CASES[name]
        print(
            f"## {name}. Target: {target}\n\n{markdown_table(list(case(arguments.data, seeds)))}", flush=True
        )


if __name__ == "__main__":
    main()
