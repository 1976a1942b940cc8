"""Cohorts in which to test genes between conditions, and PyDESeq2's answer for them."""

import warnings
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import svgmrf as sv
from svgmrf.demo.cell_sums import Place, summed_cells


def counted_patients(
    *, patients: int = 3, genes: int = 2000, changed: int = 0, treated_depth: float = 1, seed: int = 0
) -> AnnData:
    """Sections of 64 spots in two regions, with each gene's true log2 ratio of treated to control in `var`.

    Patients differ fivefold in depth, and in each gene by 10% to over twofold: more in faint genes, and now
    and then wildly. A spot's reads are shared out among the genes.
    """
    rng = np.random.default_rng(seed)
    rates = rng.normal(0, 1.6, genes)
    spread = rng.lognormal(np.log(0.25) - 0.1 * rates, 0.45)
    truth = np.where(np.arange(genes) < changed, rng.choice([-2, -1.5, 1.5, 2, 3], genes), 0)
    places, sections = 100.0 * np.indices((8, 8)).reshape(2, -1).T, {}
    for condition, depth in (("control", 1), ("treated", treated_depth)):
        for number in range(patients):
            own = rates + spread * rng.standard_t(6, genes) + np.log(2) * truth * (condition == "treated")
            shares = np.exp(own + rng.normal(0, 0.3, (len(places), genes)))
            reads = 2 * genes * depth * 5 ** rng.uniform(-0.5, 0.5) * rng.lognormal(0, 0.3, (len(places), 1))
            counts = rng.poisson(reads * shares / shares.sum(axis=1, keepdims=True)).astype(np.int32)
            sections[f"{condition}{number}"] = AnnData(sparse.csr_matrix(counts), obsm={"spatial": places})
    adata = _joined(sections)
    adata.var_names, adata.var["truth"] = [f"G{number:05d}" for number in range(genes)], truth
    adata.obs["region"] = np.where(adata.obsm["spatial"][:, 0] < 400, "left", "right")
    return adata


def patients_of_cells(treated: Place, *, patients: int = 3, seed: int = 0) -> AnnData:
    """Sums of cell types, of which the treated depart from the usual as `treated` says."""
    return _joined(
        {
            f"{condition}{number}": summed_cells(
                place, spots=250, between=0.12, seed=1000 * seed + 100 * side + number, tissue=seed
            )
            for side, (condition, place) in enumerate((("control", Place()), ("treated", treated)))
            for number in range(patients)
        }
    )


def _joined(sections: dict[str, AnnData]) -> AnnData:
    adata = anndata.concat(sections, label="section", index_unique="-", merge="same")
    adata.obs["patient"] = adata.obs["section"]
    adata.obs["condition"] = adata.obs["section"].str.rstrip("0123456789")
    adata.var["listed"] = True
    return adata


def her2_by_pathology(data: Path) -> AnnData:
    """The spots that the pathologist called cancer in half of the patients, and connective in the others."""
    adata = sv.read(data / "her2" / "samples.tsv")
    patient, label = (adata.obs[name].astype(str) for name in ("patient", "label"))
    is_first = patient.isin(sorted(set(patient))[::2])
    adata.obs["condition"], adata.obs["region"] = np.where(is_first, "cancer", "connective"), "all"
    return adata[np.where(is_first, label.str.contains("cancer"), label.str.contains("connective"))].copy()


def by_pydeseq2(adata: AnnData, a: str, b: str, genes: pd.Index) -> pd.DataFrame:
    """Its results for `genes`, from each patient's summed counts."""
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats

    patients = pd.get_dummies(adata.obs["patient"], dtype=int)
    counts = pd.DataFrame(
        patients.T.to_numpy() @ adata.X, list(patients), adata.var.get("gene", adata.var_names)
    )
    conditions = (
        adata.obs.groupby("patient", observed=True)[["condition"]].first().astype(str).rename(index=str)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = DeseqDataSet(
            counts=counts[genes], metadata=conditions, design="~condition", n_cpus=1, quiet=True
        )
        data.deseq2()
        tests = DeseqStats(data, contrast=["condition", a, b], n_cpus=1, quiet=True)
        tests.summary()
    return tests.results_df
