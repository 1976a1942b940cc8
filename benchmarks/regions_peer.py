"""BANKSY (Singhal et al. 2024), told the number of regions. It needs `pip install pybanksy`."""

import contextlib
import io

import numpy as np
from anndata import AnnData
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

from svgmrf.results.regions.components import most_voted, standardised_variance
from svgmrf.tissue.neighbours import smooth, tissue_graph

# The weights of the neighbourhood that its authors use on Visium, and for domains of single cells.
WEIGHTS = (0.2, 0.8)


def banksy_components(cohort: AnnData) -> dict[float, np.ndarray]:
    """For each weight, 20 principal components of the BANKSY matrix of 2,000 variable genes."""
    from banksy.embed_banksy import generate_banksy_matrix
    from banksy.initialize_banksy import initialize_banksy

    totals = cohort.X.sum(axis=1).A1
    genes = most_voted(standardised_variance(cohort.X)[None], 2000)
    tissue = AnnData(cohort.X[:, genes].toarray() * (np.median(totals) / totals)[:, None])
    tissue.obsm["xy"] = cohort.obsm["microns"]
    tissue.obs["x"], tissue.obs["y"] = cohort.obsm["microns"].T
    plots = dict.fromkeys(("plt_edge_hist", "plt_nbr_weights", "plt_theta"), False)
    with contextlib.redirect_stdout(io.StringIO()):
        state = initialize_banksy(tissue, ("x", "y", "xy"), num_neighbours=18, **plots)
        state, _ = generate_banksy_matrix(tissue, state, list(WEIGHTS), max_m=1, verbose=False)
    matrices = {weight: state["scaled_gaussian"][weight]["adata"].X for weight in WEIGHTS}
    return {
        weight: PCA(20, random_state=0).fit_transform(np.nan_to_num(matrix.astype(np.float32)))
        for weight, matrix in matrices.items()
    }


def banksy_regions(cohort: AnnData, components: np.ndarray, k: int, seed: int) -> np.ndarray:
    """A mixture with one covariance, as its mclust option fits, and then a vote among neighbours."""
    model = GaussianMixture(k, covariance_type="tied", n_init=3, random_state=seed)
    labels = model.fit_predict(components.astype(np.float64))
    graph = tissue_graph(cohort.obsm["microns"], np.zeros(cohort.n_obs))
    return smooth(np.eye(k)[labels], graph, 1).argmax(axis=1)
