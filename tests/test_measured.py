import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

from svgmrf.tissue.measured import is_measured, measured_genes


def totals(seed, sections=8, genes=3000):
    """Patients differ in depth and in every gene's rate, and many genes are too faint to be seen in all."""
    rng = np.random.default_rng(seed)
    rates = rng.normal(3, 2.5, genes) + rng.normal(0, 0.7, (sections, 1))
    return rng.poisson(np.exp(rates + rng.normal(0, 0.5, (sections, genes))))


@pytest.mark.parametrize("sections", [1, 2, 8, 60])
def test_faint_genes_and_shallow_sections_are_measured(sections):
    counts = totals(sections, sections)
    counts[0] = np.random.default_rng(0).binomial(counts[0], 0.02)
    assert (counts == 0).any()
    assert (~is_measured(counts)).sum() <= (2 if sections == 2 else 0)  # one other section is a poor guide


def test_genes_outside_a_panel_are_unmeasured_there_and_nowhere_else():
    counts = totals(0)
    counts[:3, :600] = 0
    measured = is_measured(counts)
    assert measured[3:].all()
    assert not measured[:3, :600][:, counts[3:, :600].min(axis=0) > 20].any()
    assert measured[:3, 600:].mean() > 0.995


def test_a_gene_that_is_nearly_off_in_most_patients_is_measured_where_it_has_no_count():
    counts = totals(1)
    counts[:, 0] = 9000, 7000, 2, 1, 0, 0, 3, 0
    assert is_measured(counts)[:, 0].all()


def test_the_warning_names_the_genes_and_sections():
    counts, section = np.full((60, 3), 5), np.tile(["b", "a", "c"], 20)
    counts[section == "b", 1] = 0
    cohort = AnnData(
        sparse.csr_matrix(counts),
        obs=pd.DataFrame({"section": section}).rename(index=str),
        var=pd.DataFrame({"gene": ["X", "Y", "Z"]}).rename(index=str),
    )
    found = measured_genes(cohort)
    assert found.everywhere.tolist() == found.in_section("b").tolist() == [True, False, True]
    assert "section 'b'," in found.warnings()[0]
    assert "many: 'Y'." in found.warnings()[0]
    assert not found.warnings(np.array([0, 2]))
