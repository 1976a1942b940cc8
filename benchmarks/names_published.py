"""The shipped vocabulary and factors, against lists that other people published."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata as ad
import pandas as pd

from svgmrf.inputs.annotation import shipped_transcription_factors, standard_symbols
from svgmrf.results.programmes.labels.choice import choose_labels
from svgmrf.results.programmes.labels.vocabulary import measured_vocabulary
from svgmrf.results.regions.markers import region_markers

# For a published set or type whose name matches, in any letter case, what a right label says. The first match
# counts, and a set with no match is not judged. Model-compiled from the names alone.
RIGHT_LABELS = {
    r"cell.cy[cl]|G1S|G2M|E2F": "Cell cycle",
    "interferon": "Interferon|MHC",
    "hypoxia|MES2": "Hypoxia",
    "unfolded|in vitro": "Unfolded",
    "stress|heat": "Stress|Heat shock",
    "metal": "Metallothionein",
    "cilia": "Ciliated",
    "alveolar": "Alveolar",
    "astrocyte|^AC$|Bergmann": "Astrocytic",
    "^OPC|oligo.*pr": "OPC",
    "oligo": "Oligodendrocytes",
    "NPC": "Neuronal precursors|OPC",
    "^neuron": "eurons",
    r"\bMES ?[1(]": "Mesenchymal",
    "RBC": "Erythroid",
    "pigment": "Melanocytic",
    "plasma|IG$": "Plasma cells",
    "^B.(cell_short|lineage)": "B cells",
    "^B-cells$": "B cells|Plasma",  # the reference's are led by JCHAIN, IGKC and IGHA1
    "T_reg": "Regulatory T",
    "^NK|cytotoxic": "NK|Cytotoxic",
    "^(CD8 )?T.cell": "T cells",
    "mast": "Mast",
    "neutrophil": "Neutrophil",
    "dendritic": "Dendritic",
    r"macrophage_|monocytic|^myeloid|microglia|MAC\d": "Myeloid|Macrophage|Monocyte|Microglia",
    r"^endothelial(?!:)|Endo\d": "ndothelial",
    "pericyte|PVL": "mural|Pericyte|Smooth",
    "^fibroblasts$|CAF1$|CAFs": "Fibroblast",
    "epithelial(_short)?$": "pithelial",
}
_FILES = ("cancer_atlas", "glioblastoma_states", "hallmark", "mcp_counter", "normal_cells")


def set_labels(data: Path) -> Iterator[dict[str, Any]]:
    """Each published set is labelled as if it were a programme, with its genes in the file's order."""
    tables = {name: pd.read_table(data / "sets" / f"{name}.tsv.gz").dropna(subset="gene") for name in _FILES}
    published = {name: own.groupby("set")["gene"].agg(list).to_dict() for name, own in tables.items()}
    genes = sorted({gene for sets in published.values() for own in sets.values() for gene in own})
    for name, sets in published.items():
        yield {"Sets": name} | _judged(sets, genes)


def reference_labels(data: Path) -> Iterator[dict[str, Any]]:
    cells = ad.read_h5ad(data / "references" / "breast_cells.h5ad")
    cells.var["gene"] = cells.var_names
    markers = region_markers(cells, cells.obs["cell_type"].to_numpy(str))
    lists = {str(name): own.tolist() for name, own in markers.groupby("region")["gene"]}
    yield {"Reference": "breast_cells"} | _judged(lists, cells.var_names.tolist())


def factor_agreement(data: Path) -> Iterator[dict[str, Any]]:
    listed = pd.read_csv(data / "sets" / "transcription_factors.tsv.gz", sep="\t")["gene"].tolist()
    published = set().union(*standard_symbols(_var(listed), "human").values())
    for kind in ("go", "sequence_specific"):
        ours = shipped_transcription_factors(kind)
        yield {
            "List": kind,
            "Factors": len(ours),
            "Not published": len(ours - published),
            "Of the published": len(ours & published) / len(published),
        }


def _judged(lists: Mapping[str, Sequence[str]], genes: list[str]) -> dict[str, Any]:
    labels = choose_labels(lists, measured_vocabulary(_var(genes), "human"), set(genes))
    wanted = {
        name: [right for form, right in RIGHT_LABELS.items() if re.search(form, name, re.IGNORECASE)]
        for name in lists
    }
    judged = {
        name: bool(re.search(own[0], labels[name].text))
        for name, own in wanted.items()
        if own and name in labels
    }
    return {
        "Judged": sum(map(bool, wanted.values())),
        "Right": sum(judged.values()),
        "Wrong": "; ".join(f"{name} as {labels[name].text}" for name, right in judged.items() if not right),
    }


def _var(genes: list[str]) -> pd.DataFrame:
    return pd.DataFrame({"symbol": genes, "gene": genes}, index=genes)
