"""Agreement of the SPARK-X, RPCA and RCTD ports with R, and their behaviour on real tissue."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from benchmarks.common import data_argument, default_settings, markdown_table, read_cohort
from svgmrf.inputs.platforms.h5ad import read_reference
from svgmrf.inputs.section import read_section
from svgmrf.inputs.user_files.sheet import samples_from_paths
from svgmrf.results.cell_types.step import deconvolve
from svgmrf.results.regions.rpca import find_anchors
from svgmrf.results.spatial_genes.patterns import intercept_basis, sparkx_log_p, sparkx_statistics
from svgmrf.results.spatial_genes.step import select_genes
from svgmrf.tissue.normalise import log_normalise

BREAST_MARKERS = {
    "B-cells": "MS4A1",
    "CAFs": "COL1A1",
    "Cancer Epithelial": "KRT8",
    "Endothelial": "VWF",
    "Myeloid": "C1QA",
    "PVL": "RGS5",
    "Plasmablasts": "MZB1",
    "T-cells": "CD3E",
}


def sparkx_agreement(data: Path) -> dict[str, float]:
    expected = pd.read_csv(data.parent / "expected/sparkx_151675.tsv.gz", sep="\t", index_col=0)
    section = _before_qc(data / "dlpfc/151675")[:, expected.index]
    lattice = pd.read_csv(data / "dlpfc/151675/spatial/tissue_positions.csv", index_col=0)
    positions = lattice.loc[section.obs_names, ["array_col", "array_row"]].to_numpy() * [50, 50 * np.sqrt(3)]
    counts, intercept = sparse.csr_matrix(section.X, dtype=np.float64), intercept_basis(section.n_obs)
    # R divides by the uncentred sum of squares, and scales its null distribution to match.
    to_r_scale = 1 - np.asarray(counts.mean(axis=0)).T ** 2 / np.asarray(counts.power(2).mean(axis=0)).T
    statistics = sparkx_statistics(counts, positions, intercept, robust=False) * to_r_scale
    log_p = pd.Series(sparkx_log_p(counts, positions, intercept, robust=False), index=expected.index)
    best = log_p.nsmallest(2500).index.intersection(expected["combined_p"].nsmallest(2500).index)
    return {
        "statistic_error": np.abs(statistics / expected.iloc[:, :11].to_numpy() - 1).max(),
        "p_error": np.abs(np.exp(log_p) - expected["combined_p"]).max(),
        "same_top_genes": len(best),
    }


def rpca_anchors(data: Path, dims: int) -> pd.Series:
    """Our anchors' scores by pair of barcodes, on the features that Seurat used."""
    features = (data.parent / "expected/rpca_features.txt").read_text(encoding="utf-8").split()
    sections = [_before_qc(data / "dlpfc" / name) for name in ("151675", "151676")]
    first, second = (log_normalise(s.X)[:, s.var_names.get_indexer(features)].toarray() for s in sections)
    anchors = find_anchors(first, second, dims=dims)
    return pd.Series(
        anchors.score, index=[sections[0].obs_names[anchors.first], sections[1].obs_names[anchors.second]]
    )


def seurat_anchors(data: Path) -> pd.Series:
    table = pd.read_csv(data.parent / "expected/rpca_anchors.tsv", sep="\t", index_col=[0, 1])
    return table["score"].rename_axis([None, None])


def rctd_agreement(data: Path) -> dict[str, float]:
    folder = data / "references/cerebellum"
    reference, beads = _read_csv_counts(folder / "dge.csv"), _read_csv_counts(folder / "MappedDGEForR.csv")
    reference.obs["cell_type"] = pd.read_csv(folder / "meta_data.csv", index_col=0)["cluster"].astype(str)
    beads.obs = beads.obs.assign(section="1", barcode=beads.obs_names, total_counts=beads.X.sum(axis=1).A1)
    expected = pd.read_csv(data.parent / "expected/rctd_cerebellum_weights.csv", index_col=0)
    found = deconvolve(beads, reference, seed=0, threads=1)[0].set_index("barcode")
    found = found.loc[expected.index, expected.columns]
    correlations = found.corrwith(expected, axis=1)
    return {
        "median_correlation": correlations.median(),
        "least_correlation": correlations.min(),
        "same_dominant_type": (found.idxmax(axis=1) == expected.idxmax(axis=1)).mean(),
    }


def agreement_rows(data: Path) -> list[dict[str, Any]]:
    sparkx, rctd = sparkx_agreement(data), rctd_agreement(data)
    ours, theirs = rpca_anchors(data, dims=30), seurat_anchors(data)
    common = ours.index.intersection(theirs.index)
    stable = ours.index.intersection(rpca_anchors(data, dims=29).index)
    rows = [
        ("SPARK-X: largest relative error of a statistic", sparkx["statistic_error"]),
        ("SPARK-X: largest error of a combined p", sparkx["p_error"]),
        ("SPARK-X: R's top 2,500 genes among ours", sparkx["same_top_genes"]),
        ("RPCA: our anchors; Seurat's", f"{len(ours)}; {len(theirs)}"),
        ("RPCA: Seurat's anchors among ours", f"{len(common)} ({len(common) / len(theirs):.0%})"),
        ("RPCA: correlation of their scores", ours[common].corr(theirs[common])),
        ("RPCA: our anchors that remain with 29 PCs for 30", f"{len(stable) / len(ours):.0%}"),
        ("RCTD: median correlation of a bead's weights", f"{rctd['median_correlation']:.5f}"),
        ("RCTD: least correlation", f"{rctd['least_correlation']:.5f}"),
        ("RCTD: beads with the same dominant type", f"{rctd['same_dominant_type']:.0%}"),
    ]
    return [dict(zip(("Against R", "Measured"), row, strict=True)) for row in rows]


def null_row(name: str, cohort: AnnData) -> dict[str, Any]:
    """Significant genes, real and simulated: independent Poisson genes at the real means and depths."""
    rng = np.random.default_rng(0)
    shares = cohort.X.sum(axis=0).A1 / cohort.X.sum()
    counts = sparse.vstack([sparse.csr_matrix(rng.poisson(n * shares)) for n in cohort.obs["total_counts"]])
    null = AnnData(counts, obs=cohort.obs.assign(total_counts=counts.sum(axis=1).A1), var=cohort.var)
    null.obsm["microns"] = cohort.obsm["microns"]

    def significant(spots: AnnData, **changes: Any) -> int:
        settings = default_settings()["genes"] | {"n": spots.n_vars} | changes
        del settings["list"]
        return int(select_genes(spots, **settings)[0]["selected"].sum())

    return {
        "Section": name,
        "Genes": cohort.n_vars,
        "Significant": significant(cohort),
        "In the null": significant(null),
        "In the null, on raw counts": significant(null, adjust_depth=False),
    }


def breast_report(data: Path, cohort: AnnData) -> str:
    reference = read_reference(data / "references/breast_cells.h5ad", "cell_type")
    start = time.perf_counter()
    proportions = deconvolve(cohort, reference, seed=0, threads=2)[0]
    seconds = time.perf_counter() - start
    spots = pd.Index(cohort.obs["barcode"]).get_indexer(proportions["barcode"])
    genes = pd.Index(cohort.var["gene"]).get_indexer(list(BREAST_MARKERS.values()))
    markers = log_normalise(cohort.X)[spots][:, genes].toarray()
    rows = []
    for (cell_type, gene), values in zip(BREAST_MARKERS.items(), markers.T, strict=True):
        correlations = proportions[list(BREAST_MARKERS)].corrwith(pd.Series(values))
        rows.append(
            {
                "Cell type": cell_type,
                "Mean proportion": proportions[cell_type].mean(),
                "Marker": gene,
                "Correlation with it": correlations[cell_type],
                "Best other type": "{} ({:.2f})".format(
                    *max(correlations.drop(cell_type).items(), key=lambda c: c[1])
                ),
            }
        )
    return f"{markdown_table(rows)}\nRCTD on {len(spots):,} spots took {seconds:.0f} s."


def _before_qc(folder: Path) -> AnnData:
    (source,) = (sample.source for sample in samples_from_paths([folder]) if sample.source)
    return read_section(source)


def _read_csv_counts(path: Path) -> AnnData:
    table = pd.read_csv(path, index_col=0).T
    var = pd.DataFrame({"symbol": table.columns}, index=table.columns)
    return AnnData(sparse.csr_matrix(table.to_numpy()), obs=table[[]], var=var)


def main() -> None:
    data = data_argument()
    print(markdown_table(agreement_rows(data)))
    cohorts = {name: read_cohort([data / name]) for name in ("dlpfc/151675", "breast", "mouse_cytassist")}
    print(markdown_table([null_row(name, cohort) for name, cohort in cohorts.items()]))
    print(breast_report(data, cohorts["breast"]))


if __name__ == "__main__":
    main()
