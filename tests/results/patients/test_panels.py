"""Zeros: of genes that a panel lacks, and of genes that a condition switches off."""

import anndata
import numpy as np
from scipy import sparse

import svgmrf as sv
from benchmarks import patients_cases as cases
from svgmrf.demo.cell_sums import Place, markers, summed_cells
from svgmrf.demo.patients import Treatment, simulate_study


def test_genes_that_one_condition_did_not_measure_make_no_difference_and_no_pair():
    study = simulate_study(Treatment(), patients=3, spots=400, genes=120, between=0.3)
    adata, lost_pair = study.cohort, study.pairs[0]
    missing = sorted({*study.members[0][:8], *study.members[1][:8], lost_pair[0]})
    absent = np.outer(adata.obs["condition"] == "treated", adata.var_names.isin(missing))
    adata.X = sparse.csr_matrix(adata.X.toarray() * ~absent)
    cases.analyse(study)

    assert all(called.empty for called in cases.calls(adata).values())
    levels = sv.get.programme_tests(adata).query("measure == 'level'")
    assert len(levels) == 3
    assert (levels["effect"].abs() < 0.3).all()
    pairs = sv.get.pair_tests(adata).set_index(["gene_a", "gene_b"])
    assert pairs.index.isin(study.pairs).sum() >= 35
    assert (~pairs.index.isin(study.pairs)).sum() <= 3
    assert pairs.loc[lost_pair, "untested"] == "Measured in under 3 patients of 'treated'"
    assert any(repr(missing[0]) in line and "'treated0'" in line for line in sv.get.warnings(adata))


def test_a_programme_that_is_off_in_every_controls_own_file_is_a_difference(tmp_path):
    off = markers(0)[:10]
    rows = ["section\tpath\tpatient\tcondition"]
    for number, condition in enumerate(["control", "treated"] * 3):
        folds = dict.fromkeys(markers(0)[10:] + off * (condition == "control"), 0)
        section = summed_cells(Place(folds=folds), spots=200, between=0.1, seed=number)
        section.write_h5ad(tmp_path / f"{number}.h5ad")
        rows.append(f"s{number}\t{number}.h5ad\tp{number}\t{condition}")
    (tmp_path / "samples.tsv").write_text("\n".join(rows))
    adata = sv.read(tmp_path / "samples.tsv", unit_um=1)
    adata.obs["region"], adata.var["selected"] = "all", True
    sv.tl.programmes(adata, differential=False, terms=False)
    sv.tl.patients(adata, reference="control")

    (name,) = set(sv.get.programme_genes(adata).query("gene in @off")["programme"])
    (call,) = sv.get.programme_tests(adata).query("adjusted_p < 0.05").itertuples()
    assert (call.programme, call.measure, call.patients_b) == (name, "level", 3)
    assert call.effect > 5
    genes = sv.get.gene_tests(adata).query("adjusted_p < 0.05")
    assert sorted(genes["gene"].head(10)) == off
    assert not any("unmeasured" in line for line in sv.get.warnings(adata))


def test_the_reported_outer_join(shared):
    adata = anndata.read_h5ad(shared / "data/reported/outer_join_panels/data.h5ad")
    sv.tl.spatial_genes(adata, unit_um=1)
    sv.tl.programmes(adata, groupby="zone", terms=False)
    sv.tl.patients(adata)
    tests = sv.get.programme_tests(adata)
    assert len(tests) == 4
    assert (tests["adjusted_p"] > 0.2).all()
    assert any("unmeasured" in line for line in sv.get.warnings(adata))
