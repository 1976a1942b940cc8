import json

import numpy as np
import pandas as pd
import pytest
import shapely
from anndata import AnnData
from scipy import sparse

import svgmrf as sv
from svgmrf.errors import InputError

POINTS = 1000 + 100.0 * np.indices((20, 20)).reshape(2, -1).T
RING = shapely.box(1230, 1230, 2230, 2230) - shapely.box(1540, 1540, 1940, 1940)
SHAPE = shapely.MultiPolygon([RING, shapely.box(2510, 2510, 2790, 2890)])
QUPATH = {"objectType": "annotation", "classification": {"name": "necrosis"}}


def tissue(pixel_um=1.0, sections=("a",), points=POINTS, **columns):
    counts = np.random.default_rng(0).poisson(5, (len(points) * len(sections), 30))
    obs = pd.DataFrame({"section": np.repeat(sections, len(points)), **columns}).rename(index=str)
    spatial = np.tile(points, (len(sections), 1)) / pixel_um
    adata = AnnData(sparse.csr_matrix(counts), obs=obs, obsm={"spatial": spatial}, uns={"pixel": pixel_um})
    adata.var_names = [f"G{number}" for number in range(30)]
    return adata


def saved(path, *outlines, unit_um=1.0, bare=False):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.transform(shape, lambda xy: xy / unit_um).__geo_interface__,
            "properties": properties,
        }
        for shape, properties in outlines
    ]
    path.write_text(json.dumps(features if bare else {"type": "FeatureCollection", "features": features}))
    return path


def distances(adata, path, **settings):
    reading = {"unit_um": adata.uns["pixel"], "library_key": "section"}
    sv.tl.distance(adata, structure="necrosis", outlines=path, **reading, **settings)
    return adata.obsm["distance"]["necrosis"].to_numpy()


def exact(shape):
    inside = shapely.contains_xy(shape, POINTS)
    return np.where(inside, -1, 1) * shapely.distance(shape.boundary, shapely.points(POINTS))


@pytest.mark.parametrize(
    ("pixel_um", "unit_um", "properties", "settings"),
    [
        (0.25, 0.25, QUPATH, {}),
        (0.25, 1, {"name": "necrosis"}, {}),
        (1, 1, {"classification": "necrosis"}, {}),
        (1, 0.5, QUPATH, {"outline_unit": 0.5}),
    ],
)
def test_holes_and_parts_give_the_exact_distance_in_any_unit(
    tmp_path, pixel_um, unit_um, properties, settings
):
    path = saved(tmp_path / "x.geojson", (SHAPE, properties), unit_um=unit_um, bare=pixel_um == 1)
    adata = tissue(pixel_um)
    np.testing.assert_allclose(distances(adata, path, **settings), exact(SHAPE), atol=0.1)
    assert sv.get.distance_pieces(adata)["area_um2"].tolist() == [840_000, 280 * 380]


def test_xenium_pixels_are_told_from_microns(tmp_path):
    path = saved(tmp_path / "x.geojson", (SHAPE, {"name": "necrosis"}), unit_um=0.2125)
    np.testing.assert_allclose(distances(tissue(cell_area_um2=50.0), path), exact(SHAPE), atol=0.1)


def test_a_line_has_no_inside_and_a_crossed_outline_is_mended(tmp_path):
    line = shapely.LineString([(1000, 1950), (2900, 1950)])
    found = distances(tissue(), saved(tmp_path / "x.geojson", (line, QUPATH)))
    np.testing.assert_allclose(found, np.abs(POINTS[:, 1] - 1950), atol=0.1)
    bow = shapely.Polygon([(1210, 1230), (2210, 2230), (2210, 1230), (1210, 2230)])
    found = distances(tissue(), saved(tmp_path / "x.geojson", (bow, QUPATH)))
    np.testing.assert_allclose(found, exact(shapely.make_valid(bow)), atol=0.1)


def test_each_section_takes_its_own_outlines_by_property_or_by_file(tmp_path):
    one = saved(tmp_path / "all.json", (SHAPE, QUPATH | {"section": "a"}), (RING, QUPATH | {"section": "b"}))
    saved(tmp_path / "a.geojson", (SHAPE, QUPATH))
    saved(tmp_path / "b.geojson", (RING, QUPATH))
    for path in (one, tmp_path):
        found = distances(tissue(sections=("a", "b")), path)
        np.testing.assert_allclose(found, np.r_[exact(SHAPE), exact(RING)], atol=0.1)


@pytest.mark.parametrize(
    ("adata", "properties", "unit_um", "message"),
    [
        (tissue(sections=("a", "b")), QUPATH, 1, "which of the 2 sections"),
        (tissue(), QUPATH | {"section": "c"}, 1, "is of section 'c'"),
        (tissue(), QUPATH, 0.2, "miss the tissue"),
        (tissue(0.25), QUPATH, 1, "miss the tissue"),
        (tissue(0.8), {"name": "necrosis"}, 1, "both if they are in pixels and if in microns"),
        (tissue(), {"name": "tumour"}, 1, "one of 'tumour'"),
    ],
)
def test_an_outline_in_doubt_is_refused(tmp_path, adata, properties, unit_um, message):
    with pytest.raises(InputError, match=message):
        distances(adata, saved(tmp_path / "x.geojson", (SHAPE, properties), unit_um=unit_um))


@pytest.mark.parametrize("content", ["", "[]", '{"features": [3]}', '{"type": "Polygon", "coordinates": 1}'])
def test_a_file_without_outlines_is_refused_by_name(tmp_path, content):
    (tmp_path / "x.geojson").write_text(content)
    with pytest.raises(InputError, match=r"x\.geojson"):
        distances(tissue(), tmp_path / "x.geojson")


def test_outlines_serve_as_regions_and_the_inner_one_wins(tmp_path):
    around = (shapely.box(950, 950, 2950, 2950), {"classification": {"name": "stroma"}})
    adata = tissue()
    sv.tl.regions(
        adata, labels=saved(tmp_path / "x.geojson", (SHAPE, QUPATH), around), embed=False, unit_um=1
    )
    np.testing.assert_array_equal(adata.obs["region"], np.where(exact(SHAPE) < 0, "necrosis", "stroma"))
