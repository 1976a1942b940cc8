"""A simulated tumour with real marker genes, in which the tutorial finds labels, regulators and links."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import ndimage, sparse

from svgmrf.inputs.annotation import shipped_gene_sets, shipped_transcription_factors

# Each programme's members. The last is its transcription factor, which is as faint as real ones are.
PROGRAMMES = {
    "fibroblasts": "COL1A1 COL1A2 COL3A1 DCN LUM COL6A3 POSTN FBLN1 SFRP2 MMP2 PRRX1",
    "vessels": "PECAM1 VWF CDH5 CLDN5 PLVAP FLT1 KDR ESAM EGFL7 RAMP2 ERG",
    "macrophages": "C1QA C1QB C1QC CD68 CD163 TYROBP AIF1 CSF1R MS4A7 FCER1G SPI1",
    "T cells": "CD3D CD3E CD3G CD2 TRAC TRBC1 TRBC2 IL7R LCK CD247 TCF7",
    "interferon": "ISG15 IFIT1 IFIT3 MX1 OAS1 OAS2 IFI6 IFI44L RSAD2 IFI44 IRF7",
    "clone": "CRISP3 CPB1 SERHL2 PVALB CLIC6 KCNE4 GRIA2 SNCG NPY1R CST9 HOXB13",
}
_SIDE, _PITCH_UM = 44, 100
_OTHER_GENES, _REGION_MARKERS = 400, 30
_LINK = 0.6


def simulated_tumour(*, seed: int = 0, with_clone: bool = True) -> AnnData:
    """One section of a core and a rim, as raw counts.

    Vessels go with fibroblasts everywhere, and interferon with T cells in the rim only. Without the clone,
    its genes are still expressed, but do not vary together.
    """
    rng, genes = np.random.default_rng(seed), _gene_names()
    places = np.indices((_SIDE, _SIDE)).reshape(2, -1).T
    in_rim = np.linalg.norm(places - (_SIDE - 1) / 2, axis=1) > 0.4 * _SIDE
    fields = {name: _smooth_field(rng) for name in PROGRAMMES}
    for follower, leader, link in (
        ("vessels", "fibroblasts", _LINK),
        ("interferon", "T cells", _LINK * in_rim),
    ):
        fields[follower] = link * fields[leader] + np.sqrt(1 - link**2) * fields[follower]

    log_rates = pd.DataFrame(rng.normal(0, 0.2, (len(places), len(genes))), columns=genes)
    log_rates += np.random.default_rng(0).normal(0.7, 0.4, len(genes))
    log_rates.iloc[in_rim, -_REGION_MARKERS:] += 1.2
    log_rates.iloc[~in_rim, -2 * _REGION_MARKERS : -_REGION_MARKERS] += 1.2
    for name, listed in PROGRAMMES.items():
        members = listed.split()
        log_rates[members[-1]] -= 1.5
        if with_clone or name != "clone":
            log_rates[members] += 0.6 * fields[name][:, None]
    counts = rng.poisson(np.exp(log_rates.to_numpy() + rng.normal(0, 0.25, (len(places), 1))))
    return AnnData(
        sparse.csr_matrix(counts.astype(np.int32)),
        obs=pd.DataFrame(index=[f"spot{number}" for number in range(len(places))]),
        var=pd.DataFrame(index=genes),
        obsm={"spatial": places * float(_PITCH_UM)},
    )


def _gene_names() -> list[str]:
    """The same in every tumour: the programmes' members, and then random symbols."""
    members = " ".join(PROGRAMMES.values()).split()
    known = set().union(*(term.genes for term in shipped_gene_sets().values()))
    others = sorted(
        gene for gene in known - shipped_transcription_factors() - set(members) if "-" not in gene
    )
    return members + np.random.default_rng(0).choice(others, _OTHER_GENES, replace=False).tolist()


def _smooth_field(rng: np.random.Generator) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal((_SIDE, _SIDE)), 0.8).ravel()
    return (field - field.mean()) / field.std()
