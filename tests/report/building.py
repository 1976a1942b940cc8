"""Small simulated tissues, analysed by the public functions, and their reports."""

import base64
import html
import json
import re
import zlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from PIL import Image
from scipy import sparse

import svgmrf as sv
from svgmrf.demo.tumour import PROGRAMMES, simulated_tumour
from svgmrf.report.catalogue import figure_names
from svgmrf.report.notebook import checked_results
from svgmrf.report.page import write_report
from svgmrf.report.results import Results

HOSTILE_TEXT = "</title></script><img id=injected src=x> & {{ 7 * 7 }}"
HOSTILE_REGIONS = ["007", "_<b>L2/3 $x^$ &a=#", "腫瘍"]
# In place of some of the macrophages' genes.
HOSTILE_GENES = {"C1QC": '</script>"<u>', "MS4A7": "=1+1", "AIF1": "$y_$", "FCER1G": "__proto__"}
PATIENTS, CONDITIONS = ("p1", "p10", "$p_$"), ("<i>before", "treated", "washed")
# ERBB2 has counts in the first region only, and PTPRC has none at all.
PLANTED_GENES = ["ERBB2", "PTPRC", "CD274", "Marker1", "MARKER1"]


def paired_cohort():
    """Three patients, each in three conditions. Only "treated" has all of its interferon response, and the
    others a quarter. The fibroblasts of the second region have a quarter of the others' POSTN. The
    macrophages' genes do not vary together in the first region."""
    rng, sections = np.random.default_rng(0), {}
    for seed, patient in enumerate(PATIENTS):
        tumour = simulated_tumour(seed=seed)
        x, y = tumour.obsm["spatial"].T / 100
        region = np.where(np.hypot(x - 21.5, y - 21.5) > 17.6, 0, np.where(x < 15, 1, 2))
        for band, condition in enumerate(CONDITIONS):
            rows = (x < 22) & ((y - 1) // 14 == (band + seed) % 3)
            kept = pd.DataFrame(1.0, range(rows.sum()), tumour.var_names)
            kept[PROGRAMMES["interferon"].split()] = 1 if condition == "treated" else 0.25
            kept.loc[region[rows] == 1, "POSTN"] = 0.25
            counts = rng.binomial(tumour.X[rows].toarray(), kept)
            even = np.ix_(region[rows] == 0, tumour.var_names.get_indexer(PROGRAMMES["macrophages"].split()))
            counts[even] = rng.permuted(counts[even], axis=0)
            counts = np.delete(counts, np.s_[200:-60], axis=1)
            planted = rng.poisson([0, 0, 0.05, 1, 1], (rows.sum(), 5))
            planted[:, 0] = 9 * (region[rows] == 0)
            obs = pd.DataFrame({"region": np.array(HOSTILE_REGIONS)[region[rows]]}, tumour.obs_names[rows])
            sections[f"{patient} {band}"] = anndata.AnnData(
                sparse.csr_matrix(np.hstack([counts, planted]).astype(np.int32)),
                obs=obs.assign(patient=patient, condition=condition),
                obsm={"spatial": tumour.obsm["spatial"][rows]},
            )
    adata = anndata.concat(sections, label="section", index_unique="-")
    names = [HOSTILE_GENES.get(gene, gene) for gene in tumour.var_names.delete(np.s_[200:-60])]
    adata.var_names = names + PLANTED_GENES
    return adata


@cache
def analysed_cohort():
    """Do not change it: the tests of the page and of the plots share it."""
    adata = paired_cohort()
    interferon, others = PROGRAMMES["interferon"].split(), adata.var_names[70:200]
    known = [("STAT1", gene) for gene in interferon] + [
        (f"TF{i % 10}", gene) for i, gene in enumerate(others)
    ]
    analysed(adata, pd.DataFrame(known, columns=["source", "target"]), library_key="section")
    sv.tl.patients(adata)
    sv.tl.distance(adata, structure=HOSTILE_REGIONS[1])
    sv.tl.carry(adata, {"<i>vessels": PROGRAMMES["vessels"].split(), "P2": list(others[:12])})
    return adata


def analysed(adata, targets=None, **reading):
    """With the steps of a default run that follow the regions."""
    sv.tl.spatial_genes(adata, unit_um=1, **reading)
    sv.tl.programmes(adata, groupby="region")
    sv.tl.regulators(adata, targets=targets)
    for step in ("markers", "region_names", "states", "links", "networks", "compare", "differential_edges"):
        getattr(sv.tl, step)(adata)
    for step in ("hubs", "enrich", "tf_networks"):
        getattr(sv.tl, step)(adata)
    return adata


def scattered_cells(n=3000, genes=40):
    """Two halves with no programme. One cell in a hundred has G0, and G1 is high in the left half."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 12 * np.sqrt(n), (n, 2))
    is_left = xy[:, 0] < xy[:, 0].mean()
    counts = rng.poisson(rng.uniform(0.1, 3, genes), (n, genes))
    counts[:, 0], counts[:, 1] = rng.random(n) < 0.01, rng.poisson(np.where(is_left, 150, 0))
    counts[:, 2:8] += rng.poisson(2.0 * is_left[:, None], (n, 6))
    return anndata.AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=pd.DataFrame({"region": np.where(is_left, "left", "right")}, [f"cell{i}" for i in range(n)]),
        var=pd.DataFrame(index=[f"G{i}" for i in range(genes)]),
        obsm={"spatial": xy},
    )


@dataclass
class Report:
    folder: Path
    results: Results

    @property
    def path(self):
        return self.folder / "report.html"

    @cached_property
    def source(self):
        return self.path.read_text(encoding="utf-8")

    @cached_property
    def text(self):
        """What a reader sees without the script."""
        source = re.sub(r"<(script|style)\b.*?</\1>", "", self.source, flags=re.S)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", source)).split())

    def lines(self, block):
        """The bytes of each line of a packed block."""
        text = re.search(f'id="packed-{block}">([^<]*)<', self.source)[1]
        return [zlib.decompress(base64.b64decode(line)) if line else None for line in text.split("\n")]

    def data(self, block):
        return json.loads(self.lines(block)[0])


def build(folder, adata, **settings):
    """Drawing is slow, so each figure is a blank image. `adata` may be its `Results`."""
    results = adata if isinstance(adata, Results) else checked_results(adata, "regions", None)
    results.config["report"] |= settings
    (folder / "figures").mkdir(exist_ok=True)
    for name in figure_names(results):
        Image.new("RGB", (8, 8)).save(folder / "figures" / f"{name}.png", dpi=(150, 150))
    write_report(results, folder / "figures", folder / "report.html")
    return Report(folder, results)
