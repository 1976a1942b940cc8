import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from svgmrf.errors import InputError
from svgmrf.inputs.cohort import plan_cohort, quality_control
from svgmrf.inputs.user_files.gene_lists import GeneSet
from svgmrf.results.gene_lists import listed_genes, match_gene_sets, measured_factors
from svgmrf.results.regions.choice import usable_labels


def section(numbers, symbols=None):
    """Two spots, in which gene number n has n and 10 n counts."""
    ids = [f"id{number:02}" for number in numbers]
    return anndata.AnnData(
        sparse.csr_matrix(np.outer([1, 10], numbers)),
        obs=pd.DataFrame(index=["AA-1", "CC-1"]),
        var=pd.DataFrame({"symbol": symbols or ids}, index=ids),
        obsm={"spatial": np.zeros((2, 2)), "microns": np.zeros((2, 2))},
        uns={"pitch_um": 100, "own_genes": True},
    )


def join(sections):
    cohort = plan_cohort(sections, dict.fromkeys(sections, "1"), {name: name for name in sections}, {})
    cohort.annotations.X = cohort.counts()
    return cohort.annotations, cohort.warnings


def test_sections_join_on_shared_ids_and_the_loss_is_counted():
    symbols = ["X", "X", *"ABCDEFGHIJ"]
    cohort, (warning,) = join({"b": section(range(3, 15)), "a": section(range(2, 14), ["Y", *symbols[:-1]])})
    assert cohort.obs_names.tolist() == ["a:AA-1", "a:CC-1", "b:AA-1", "b:CC-1"]
    np.testing.assert_array_equal(cohort.X.toarray(), np.outer([1, 10, 1, 10], range(3, 14)))
    assert cohort.obs["total_counts"].tolist() == [88, 880, 88, 880]
    assert cohort.var["gene"].tolist()[:3] == ["X_id03", "X_id04", "A"]
    assert "11 shared genes are used, and 2 were lost" in warning


def test_sections_with_other_ids_are_refused():
    with pytest.raises(InputError, match="shares only 0 genes"):
        join({"a": section(range(1, 12)), "b": section(range(20, 32))})


def test_qc_drops_shallow_and_mitochondrial_spots():
    data = section([1, 3], ["ACTB", "mt-Co1"])
    kept, (warning,) = quality_control(data, "s", min_counts=5, min_genes=1, max_mito_fraction=0.8)
    assert kept.obs_names.tolist() == ["CC-1"]
    assert "1 of its 2 spots" in warning
    with pytest.raises(InputError, match="none of its 2 spots"):
        quality_control(data, "s", min_counts=1, min_genes=1, max_mito_fraction=0.7)


def test_a_region_too_small_for_a_network_is_left_out_by_name():
    labels = pd.Series(["big"] * 5 + ["tiny", None])
    usable, (warning,) = usable_labels(labels, "labels.csv", min_spots=5)
    assert usable.dropna().tolist() == ["big"] * 5
    assert "tiny (1 spots)" in warning
    with pytest.raises(InputError, match="largest region has 5"):
        usable_labels(labels, "labels.csv", min_spots=6)


def test_gene_names_that_do_not_match_are_never_silent():
    symbols = ["TP53", "ACTB", "EGFR"]
    var = pd.DataFrame({"symbol": symbols, "gene": symbols}, index=symbols)
    genes, (warning,) = listed_genes(var, ["tp53", "ACTB", "NOPE"], "list.txt")
    assert sorted(genes) == ["ACTB", "TP53"]
    assert "NOPE" in warning
    assert "Only 0 of the 1" in measured_factors(var, {"NOPE"}, "human")[1][0]
    assert "Only 33%" in match_gene_sets(var, {"set": GeneSet("", frozenset({"TP53"}))}, "human")[1][0]
