"""What the data choose: the smoothing, one or two regions, the blocks, and the fields of view."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.ndimage import gaussian_filter
from sklearn.metrics import adjusted_rand_score

import svgmrf as sv
from tests.planted_regions import four_regions, hexagonal, moved

SIDE = 30
POINTS = hexagonal(SIDE, SIDE)
X, Y = POINTS.T
DOTS = np.hypot(*(POINTS % 600 - 300).T) < 140
CELLS = np.random.default_rng(0).uniform(0, 500, (2500, 2))


def counts_of(zones, *, fold=3.0, genes=200, drift=0.0, seed=0):
    """Each zone raises a twentieth of the genes. A spot's reads are shared out among them."""
    rng, zones = np.random.default_rng(seed), np.asarray(zones, int)
    means = np.random.default_rng(0).lognormal(0, 1, genes)
    rates = means * np.where(np.arange(genes) % 20 == zones[:, None], fold, 1)
    depth = rng.normal(0, 0.3, len(zones))
    if drift:
        field = gaussian_filter(rng.normal(size=(SIDE, SIDE)), 4).ravel()
        depth += drift * field / field.std()
    return rng.poisson(rates / rates.sum(axis=1, keepdims=True) * 2 * genes * np.exp(depth)[:, None])


def tissue(counts, points=POINTS, **obs):
    names = pd.Index([f"s{number}" for number in range(len(counts))])
    adata = AnnData(sparse.csr_matrix(counts), obs=pd.DataFrame(obs, index=names), obsm={"spatial": points})
    adata.var_names = [f"G{number}" for number in range(adata.n_vars)]
    return adata


def regions_of(adata, **settings):
    sv.tl.regions(adata, embed=False, unit_um=1, k_max=6, **settings)
    return adata.obs["region"]


@pytest.mark.parametrize(("genes", "drift"), [(200, 0), (1500, 0.8)])
def test_noise_is_one_region_however_depth_drifts(genes, drift):
    adata = tissue(counts_of(0 * X, genes=genes, drift=drift))
    assert regions_of(adata).nunique() == 1
    assert any("one region" in warning for warning in sv.get.warnings(adata))
    assert regions_of(adata, k=3).nunique() == 3


@pytest.mark.parametrize(
    ("zones", "fold"),
    [(X + 0.3 * Y > 1700, 1.6), (np.hypot(X - 1500, Y - 1300) < 750, 4), (X // 200 % 2, 3), (DOTS, 3)],
    ids=["faint halves", "disc", "stripes", "dots"],
)
def test_two_zones_of_any_width_are_two_regions(zones, fold):
    found = regions_of(tissue(counts_of(zones, fold=fold, drift=0.3)))
    assert found.nunique() == 2
    assert adjusted_rand_score(zones, found) > 0.9


def test_narrow_dots_survive_beside_broad_zones_unless_the_user_smooths_them():
    zones = np.where(DOTS, 2, X > 1500)
    adata = tissue(counts_of(zones, drift=0.3))
    assert adjusted_rand_score(zones, regions_of(adata)) > 0.9
    assert adjusted_rand_score(zones, regions_of(adata, smoothing=8, k=3)) < 0.7


def test_unrelated_sections_of_a_block_part_and_their_adjacent_cuts_follow(tmp_path):
    patterns = {"a1": four_regions(POINTS), "b1": X // 500 % 4}
    patterns |= {"a2": patterns["a1"], "b2": patterns["b1"]}
    for seed, (name, zones) in enumerate(patterns.items()):
        tissue(counts_of(zones, seed=seed), moved(POINTS, seed)).write_h5ad(tmp_path / f"{name}.h5ad")
    adata = sv.read(sorted(tmp_path.glob("*.h5ad")), unit_um=1)
    assert adata.obs["block"].nunique() == 1
    sv.tl.regions(adata, embed=False, k=4)
    blocks = sv.get.spots(adata).groupby("section")["block"].first()
    assert blocks["a1"] == blocks["a2"] != blocks["b1"] == blocks["b2"]


def with_faulty_field(points):
    fields = (CELLS // 250) @ [1, 2]
    zones = np.hypot(*(CELLS - 250).T) < 150
    counts = counts_of(zones)
    counts[fields == 0, 150:170] += np.random.default_rng(1).poisson(4, (np.sum(fields == 0), 20))
    return tissue(counts, points, fov=fields.astype(int)), zones


def test_a_field_of_view_with_its_own_background_is_no_region():
    adata, zones = with_faulty_field(CELLS)
    unknown = tissue(adata.X.toarray(), CELLS)
    assert adjusted_rand_score(zones, regions_of(unknown)) < 0.8
    assert adjusted_rand_score(zones, regions_of(adata)) > 0.9


def test_a_field_that_touches_no_other_is_named_as_an_artefact():
    adata, _ = with_faulty_field(CELLS + 200 * (CELLS // 250))
    adata.X = sparse.csr_matrix(adata.X.toarray() * (np.arange(adata.n_vars) % 20 > 1))
    region = regions_of(adata)[adata.obs["fov"] == 0].mode()[0]
    sv.tl.region_names(adata)
    names = sv.get.region_names(adata).set_index("region")["name"]
    assert names[region] == "Field of view 0 (likely an artefact)"
    assert names.str.contains("artefact").sum() == 1
