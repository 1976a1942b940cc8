"""Patients who were measured on different panels, and joined with zeros."""

import anndata
import numpy as np
from scipy import sparse

import svgmrf as sv
from benchmarks import patients_cases as cases
from benchmarks.patients_cohort import Treatment, simulate_study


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


def test_the_reported_outer_join(shared):
    adata = anndata.read_h5ad(shared / "data/reported/outer_join_panels/data.h5ad")
    sv.tl.spatial_genes(adata, unit_um=1)
    sv.tl.programmes(adata, groupby="zone", terms=False)
    sv.tl.patients(adata)
    tests = sv.get.programme_tests(adata)
    assert len(tests) == 4
    assert (tests["adjusted_p"] > 0.2).all()
    assert any("unmeasured" in line for line in sv.get.warnings(adata))
