import numpy as np
import pytest

from svgmrf.covariation.components import leading_components, marchenko_pastur_edge


@pytest.mark.parametrize("spots_per_gene, tolerance", [(2, 0.03), (15, 0.03), (120, 1e-4)])
def test_a_faint_component_gets_its_whole_variance(spots_per_gene, tolerance):
    """In a large panel of single cells, real programmes stand only a little above the noise."""
    rng, n_genes, members = np.random.default_rng(0), 600, 15
    values = rng.standard_normal((spots_per_gene * n_genes, n_genes), np.float32)
    edge = marchenko_pastur_edge(*values.shape)
    values[:, :members] += np.sqrt((1.2 * edge - 1) / members) * rng.standard_normal((len(values), 1))

    variances, directions = leading_components(values, 20)

    exact = np.linalg.eigvalsh(values.T @ values)[-1] / len(values)
    assert variances[0] == pytest.approx(exact, rel=tolerance)
    assert set(np.argsort(-np.abs(directions[:, 0]))[:members]) == set(range(members))
    assert variances[1] < 1.05 * edge
