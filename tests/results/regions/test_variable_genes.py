import numpy as np
import pandas as pd
from scipy import io, sparse

from svgmrf.results.regions.components import most_voted, standardised_variance
from tests.planted_regions import two_sections


def select_variable_genes(counts, sections, n_genes):
    scores = [standardised_variance(counts[sections == name]) for name in np.unique(sections)]
    return most_voted(np.array(scores), n_genes)


def test_planted_genes_are_chosen_and_section_differences_are_not():
    cohort, _ = two_sections(section_effect=0.5)
    chosen = select_variable_genes(cohort.X, cohort.obs["section"].to_numpy(), 40)
    assert np.mean(chosen < 40) >= 0.9


def test_the_genes_are_those_of_seurat(shared):
    folders = [shared / "data/dlpfc" / name / "filtered_feature_bc_matrix" for name in ("151675", "151676")]
    counts = [sparse.csr_matrix(io.mmread(folder / "matrix.mtx.gz").T) for folder in folders]
    sections = np.repeat([0, 1], [part.shape[0] for part in counts])
    ids = pd.read_csv(folders[0] / "features.tsv.gz", sep="\t", header=None)[0]
    chosen = ids[select_variable_genes(sparse.vstack(counts), sections, 2000)]
    assert chosen.isin((shared / "expected/rpca_features.txt").read_text().split()).mean() >= 0.95
