"""Whether carried programmes get the right status and good scores, and whether spillover is flagged.

starCAT is an optional peer: `pip install starcatpy`.
"""

import argparse
import contextlib
import io
import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from scipy import sparse

import svgmrf as sv
from benchmarks.carry_cells import cell_type_outcome, spilt_cells
from benchmarks.carry_planted import Biology, Study, home_file, score_quality, wrong_statuses
from benchmarks.common import data_argument, markdown_table
from svgmrf.demo.mixture import counted_cohort, planted_layout, smooth_fields

Row = tuple[str, Any, str]
_COMMON = {"fibroblasts": "COL1A1", "macrophages": "C1QA", "vessels": "VWF"}
_CLONES = ("CSTA", "CRISP3", "SCGB1D2")
# A programme that is led by none of these, which other tissues have too, is taken for the tumour's own.
_NOT_TUMOUR = {
    *("COL1A1", "DCN", "C1QA", "APOE", "VWF", "IGFBP7", "TRAC", "CD3E", "IGKC", "MS4A1", "ACTA2"),
    *("ISG15", "TAP1", "FOS", "TOP2A"),
}
_OTHER_TUMOURS = ("her2", "cells/xenium_breast.h5ad", "cells/cosmx_lung.h5ad")


def statuses(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    shapes: dict[str, dict[str, Any]] = {
        "as deep as home": {},
        "a fifth of the depth": {"reads": 300},
        "half of the genes": {"share_of_genes": 0.5},
    }
    right = dict.fromkeys(shapes, 0)
    for seed in options.seeds:
        biology = Biology(seed=seed)
        planted = home_file(biology, folder / "planted.tsv")
        for name, shape in shapes.items():
            second = biology.study(1, absent=(4, 5), **shape).cohort
            right[name] += not wrong_statuses(second, folder / "planted.tsv", planted, absent=(4, 5))
    for name, count in right.items():
        yield f"Planted, {name}: draws with every status right", f"{count} of {len(options.seeds)}", "9 of 10"


def scores(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    for additive in (False, True):
        figures: dict[str, list[tuple[float, float]]] = {}
        for seed in options.seeds[:3]:
            biology = Biology(additive=additive, seed=seed)
            planted = home_file(biology, folder / "planted.tsv")
            members = pd.read_csv(folder / "planted.tsv", sep="\t").groupby("programme")["gene"].agg(list)
            for reads, spread in ((1500, 0.45), (300, 0.45), (300, 1.0)):
                study = biology.study(1, reads=reads, depth_spread=spread)
                sv.tl.carry(study.cohort, folder / "planted.tsv", unit_um=1)
                found = {"svgmrf": study.cohort.obsm["carried"], "scanpy": _scanpy(study, members)}
                if additive:
                    # The truth is then an amount, and our score is its logarithm.
                    found["svgmrf's 2 ** score"] = 2 ** found["svgmrf"]
                if find_spec("starcat"):
                    found["starCAT"] = _starcat(biology.study(0), study, planted, folder)
                for name, values in found.items():
                    figures.setdefault(name, []).append(score_quality(values, study, planted))
        for column, (figure, target) in enumerate(
            [("correlation with the truth", "at least the peers'"), ("tie to depth", "under the peers'")]
        ):
            means = ", ".join(f"{name} {np.mean(own, axis=0)[column]:.3f}" for name, own in figures.items())
            yield f"Scores, programmes that {'add' if additive else 'multiply'}: {figure}", means, target


def _scanpy(study: Study, members: pd.Series) -> pd.DataFrame:
    import scanpy as sc

    adata = AnnData(study.cohort.X.astype(np.float32), var=study.cohort.var)
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    for name, genes in members.items():
        sc.tl.score_genes(adata, genes, score_name=name)
    return adata.obs


def _starcat(home: Study, study: Study, planted: dict[str, int], folder: Path) -> pd.DataFrame:
    """Its reference is one NMF of home, scaled as cNMF scales it. Each programme gets its best usage."""
    from sklearn.decomposition import NMF
    from starcat import starCAT

    counts = home.cohort.X.toarray().astype(np.float32)
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        model = NMF(len(planted) + 2, init="nndsvda", max_iter=500).fit(counts / counts.std(axis=0))
        spectra = model.components_ / model.components_.sum(axis=1, keepdims=True)
        pd.DataFrame(1e3 * spectra, columns=home.cohort.var_names).to_csv(folder / "spectra.tsv", sep="\t")
        query = AnnData(study.cohort.X.astype(np.float32), var=study.cohort.var)
        usages = starCAT(reference=str(folder / "spectra.tsv")).fit_transform(query)[0].fillna(0)
    truth = pd.DataFrame(study.activity, usages.index)
    return pd.DataFrame({name: usages[usages.corrwith(truth[own]).idxmax()] for name, own in planted.items()})


@cache
def _breast(folder: Path) -> tuple[AnnData, pd.DataFrame]:
    """With its programmes saved as breast.tsv, and that file's rows."""
    adata = sv.read(data_argument() / "breast")
    sv.tl.regions(adata)
    sv.tl.spatial_genes(adata)
    sv.tl.programmes(adata, pairs=False, terms=False, differential=False)
    sv.save_programmes(adata, folder / "breast.tsv")
    return adata, pd.read_csv(folder / "breast.tsv", sep="\t")


def _carried(adata: AnnData, folder: Path) -> pd.DataFrame:
    _breast(folder)
    sv.tl.regions(adata)
    sv.tl.carry(adata, folder / "breast.tsv", patient_key=None)
    return sv.get.carried(adata).set_index("programme")


def _listed(table: pd.DataFrame) -> str:
    ratios = [f" {ratio:.2f}" if ratio == ratio else "" for ratio in table["coherence_ratio"]]
    return ", ".join(table["status"] + ratios) or "no such programme"


def thinned(_: argparse.Namespace, folder: Path) -> Iterator[Row]:
    home = _breast(folder)[0]
    counts = sparse.csr_matrix(home.X, copy=True)
    counts.data = np.random.default_rng(0).binomial(counts.data.astype(int), 0.2).astype(np.int32)
    counts.eliminate_zeros()
    thin = AnnData(counts, var=home.var[["symbol"]], obsm={"spatial": np.asarray(home.obsm["microns"])})
    sv.tl.regions(thin, unit_um=1)
    sv.tl.carry(thin, folder / "breast.tsv")
    stable = sv.get.carried(thin).query("stability >= 0.5")
    yield (
        "Breast, thinned: stable programmes lost",
        f"{sum(stable['status'] == 'lost')} of {len(stable)}",
        "0",
    )
    yield "Breast, thinned: their median ratio", float(stable["coherence_ratio"].median()), "0.8 to 1.25"


def tumours(_: argparse.Namespace, folder: Path) -> Iterator[Row]:
    members = _breast(folder)[1]
    best = members.sort_values("loading").groupby("gene")["programme"].last()
    for name in _OTHER_TUMOURS:
        path = data_argument() / name
        table = _carried(sv.read(sorted(path.glob("*.h5ad")) if path.is_dir() else path), folder)
        for kind, gene in _COMMON.items():
            yield f"Breast to {path.stem}: {kind}", _listed(table.loc[[best[gene]]]), "kept, if measured"
        clones = members.loc[members["gene"].isin(_CLONES), "programme"].unique()
        yield f"Breast to {path.stem}: the clones", _listed(table.loc[clones]), "not kept"


def cortex(_: argparse.Namespace, folder: Path) -> Iterator[Row]:
    members = _breast(folder)[1]
    table = _carried(sv.read(sorted((data_argument() / "dlpfc").glob("1*"))), folder)
    leading = members.groupby("programme").head(20)
    tumour = table.drop(leading.loc[leading["gene"].isin(_NOT_TUMOUR), "programme"].unique())
    yield (
        "Breast to cortex: tumour programmes kept",
        f"{sum(tumour['status'] == 'kept')} of {len(tumour)}",
        "0",
    )
    kept = "; ".join(table.loc[table["status"] == "kept", "name"])
    yield "Breast to cortex: all that are kept", kept or "none", ""


def speed(options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        entries = pool.submit(_write_large, folder, options.spots, options.seeds[0]).result()
        seconds, gigabytes = pool.submit(_timed_carry, folder).result()
    case = f"{options.spots:,} spots, 50 programmes of 50 genes, {entries / 1e6:.0f} million non-zero counts"
    yield f"{case}: seconds", seconds, "under 30"
    yield f"{case}: peak GB, with the counts in memory", gigabytes, "under 2"


def _write_large(folder: Path, spots: int, seed: int) -> int:
    rng = np.random.default_rng(seed)
    positions, region = planted_layout(spots // 5, 5)
    activity = smooth_fields(positions, 50, rng).astype(np.float32)
    means, parts = rng.normal(-1.8, 1, 5000).astype(np.float32), []
    for own in np.array_split(activity, 20):
        log_rates = np.tile(means, (len(own), 1))
        log_rates[:, :2500] += 0.6 * own.repeat(50, axis=1)
        parts.append(sparse.csr_matrix(rng.poisson(np.exp(log_rates)).astype(np.int32)))
    obs = counted_cohort(np.zeros((len(region), 1)), positions, region, rng).obs[["region"]]
    var = pd.DataFrame(index=[f"G{number:05d}" for number in range(len(means))])
    adata = AnnData(sparse.vstack(parts, format="csr"), obs=obs, var=var, obsm={"spatial": positions})
    adata.write_h5ad(folder / "large.h5ad")
    rows = {"programme": [f"P{1 + number // 50}" for number in range(2500)], "gene": var.index[:2500]}
    home = {"loading": 0.5, "gene_coherence": 0.8, "coherence": 0.8, "coherence_se": 0.02}
    pd.DataFrame(rows | home).assign(format="svgmrf programmes 1").to_csv(folder / "large.tsv", index=False)
    return adata.X.nnz


def _timed_carry(folder: Path) -> tuple[float, float]:
    adata, start = read_h5ad(folder / "large.h5ad"), time.perf_counter()
    sv.tl.carry(adata, folder / "large.tsv", unit_um=1)
    assert (sv.get.carried(adata)["status"] == "kept").all()
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def cell_types(options: argparse.Namespace, _: Path) -> Iterator[Row]:
    # Half of the draws take all that is spilt from one neighbour, which is the harder to trace.
    draws = [cell_type_outcome(spilt_cells(seed=seed, donors=1 + 5 * (seed % 2))) for seed in options.seeds]
    for figure in draws[0]:
        yield f"One cell type: {figure}", f"{sum(own[figure] for own in draws)} of {len(draws)}", "every draw"


CASES: dict[str, Callable[[argparse.Namespace, Path], Iterator[Row]]] = {
    case.__name__: case for case in (statuses, scores, thinned, tumours, cortex, speed, cell_types)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--spots", type=int, default=70_000)
    options = parser.parse_args()
    options.seeds = range(options.seed, options.seed + options.draws)
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for case in options.cases for row in CASES[case](options, Path(folder))]
    print(markdown_table([dict(zip(("Case", "Measured", "Target"), row, strict=True)) for row in rows]))


if __name__ == "__main__":
    main()
