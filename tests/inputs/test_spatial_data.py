"""Stores and objects that spatialdata itself has made."""

import json
import shutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import shapely

import svgmrf as sv
from svgmrf.annotated.write_back import write_back
from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import SectionSource, locate
from tests.inputs.platforms import cells, size_um
from tests.inputs.small_section import read, refusal
from tests.inputs.vendors import assert_same_cells, merscope_tables, tissue, within_fields, write_tables

sd = pytest.importorskip("spatialdata")
geopandas = pytest.importorskip("geopandas")
moves = sd.transformations
pytestmark = pytest.mark.filterwarnings("ignore")
TISSUE = tissue()


def annotating(adata, elements):
    obs = adata.obs.assign(region=pd.Categorical(np.broadcast_to(elements, adata.n_obs)))
    obs["instance"] = obs.groupby("region", observed=True).cumcount() + 1
    table = type(adata)(adata.X, obs, adata.var)
    regions = list(obs["region"].cat.categories)
    return sd.models.TableModel.parse(table, region=regions, region_key="region", instance_key="instance")


def shapes(xy, transformation=None, squares=False):
    """In the opposite order to the table's rows."""
    frame = geopandas.GeoDataFrame(geometry=shapely.points(xy), index=np.arange(len(xy)) + 1)[::-1]
    if squares:
        frame.geometry = frame.buffer(3, cap_style="square")
    else:
        frame["radius"] = 4.0
    return sd.models.ShapesModel.parse(frame, transformations={"global": transformation or moves.Identity()})


def one_table(squares=False):
    """The shapes are stored turned and at half the size."""
    turn = moves.Affine([[0, 1, 0], [-1, 0, 0], [0, 0, 1]], ("x", "y"), ("x", "y"))
    back = moves.Sequence([turn, moves.Scale([2.0, 2.0], ("x", "y"))])
    outlines = shapes(TISSUE.obsm["spatial"][:, ::-1] * (-0.5, 0.5), back, squares)
    return sd.SpatialData(shapes={"cells": outlines}, tables={"table": annotating(TISSUE, "cells")})


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "lung.zarr"
    one_table().write(path)
    return path


def test_a_file_a_store_an_object_and_a_folder_give_the_same_tables(store, saved, tmp_path):
    tables = merscope_tables(TISSUE)
    tables["cell_by_gene.csv"]["cell"] = TISSUE.obs_names
    tables["cell_metadata.csv"]["EntityID"] = TISSUE.obs_names[::-1]
    found = []
    for given in (saved(TISSUE, "lung"), store, sd.read_zarr(store), write_tables(tmp_path / "lung", tables)):
        adata = sv.read(given)
        sv.tl.spatial_genes(adata)
        found.append((adata.obs[["section", "total_counts", "cell_type"]], sv.get.spatial_genes(adata)))
    for other in found[1:]:
        for ours, theirs in zip(found[0], other, strict=True):
            pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("form", ["format 2", "first shapes", "geoarrow"])
def test_each_format_of_a_store(tmp_path, form):
    formats = import_module("spatialdata._io.format")
    older = [formats.SpatialDataContainerFormatV01(), formats.TablesFormatV01()]
    options = {
        "format 2": {"sdata_formats": [*older, formats.ShapesFormatV02()]},
        "first shapes": {"sdata_formats": [*older, formats.ShapesFormatV01()]},
        "geoarrow": {"shapes_geometry_encoding": "geoarrow"},
    }
    one_table(squares=True).write(tmp_path / "a.zarr", **options[form])
    assert (tmp_path / "a.zarr/.zgroup").exists() == (form != "geoarrow")
    assert_same_cells(read(tmp_path / "a.zarr"), TISSUE)


@pytest.mark.parametrize("kind", ["labels", "points"])
def test_positions_from_a_mask_or_from_points(tmp_path, kind):
    corners = np.column_stack(np.divmod(np.arange(400), 20)) * (6, 4)
    scale = {"global": moves.Scale([2.0, 3.0], ("x", "y"))}
    if kind == "labels":
        mask = np.zeros((80, 120), dtype=np.uint16)
        mask[corners[:, 1], corners[:, 0]] = mask[corners[:, 1], corners[:, 0] + 1] = np.arange(400) + 1
        element = sd.models.Labels2DModel.parse(
            mask, dims=("y", "x"), transformations=scale, scale_factors=[2]
        )
    else:
        points = pd.DataFrame(corners + np.array([1, 0.5]), np.arange(400) + 1, ["x", "y"])
        element = sd.models.PointsModel.parse(points, transformations=scale)
    sdata = sd.SpatialData(**{kind: {"cells": element}}, tables={"table": annotating(cells(), "cells")})
    sdata.write(tmp_path / "a.zarr")
    for given in (sdata, tmp_path / "a.zarr"):
        placed = sv.read(given, min_counts=1, unit_um=1).obsm["spatial"]
        np.testing.assert_allclose(placed, (corners + np.array([1, 0.5])) * (2, 3))


def test_several_elements_are_sections_unless_they_are_fields_of_view(tmp_path):
    local, fields = within_fields(TISSUE), TISSUE.obs["fov"].to_numpy()
    shifts = {field: (TISSUE.obsm["spatial"] - local)[fields == field][0] for field in range(1, 5)}
    elements = {
        f"tile{field}": shapes(local[fields == field], moves.Translation(shift, ("x", "y")))
        for field, shift in shifts.items()
    }
    table = annotating(TISSUE, [f"tile{field}" for field in fields])
    table.obsm["spatial"] = local
    sdata = sd.SpatialData(shapes=elements, tables={"table": table})
    assert_same_cells(sv.read(sdata, min_counts=1), TISSUE)
    del sdata["table"].obs["fov"]
    sdata.write(tmp_path / "a.zarr")
    assert list(sv.read(tmp_path / "a.zarr").obs["section"].unique()) == list(elements)
    np.testing.assert_allclose(size_um(sv.read(tmp_path / "a.zarr", section_key="none")), [300, 200])


def test_several_tables_are_listed(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "a.zarr")
    shutil.copytree(copy / "tables/table", copy / "tables/nuclei")
    offered = refusal(copy, "several tables: 'nuclei', 'table'").remedy.rpartition("such as ")[2][:-1]
    assert_same_cells(read(offered), TISSUE)
    assert set(sv.read(copy, table="nuclei").obs["section"]) == {"nuclei"}
    sdata = one_table()
    sdata["nuclei"] = sdata["table"][:300].copy()
    with pytest.raises(InputError, match=r"'table', 'nuclei'(?s:.*)`table=`"):
        sv.read(sdata)
    assert sv.read(sdata, table="nuclei", min_counts=1).n_obs == 300
    with pytest.raises(InputError, match=r"^nuclei: it has no layer"):
        sv.read(sdata, table="nuclei", layer="umi")


def test_a_store_that_is_incomplete_or_holds_a_pickle(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "a.zarr")
    assert copy / "shapes/cells/shapes.parquet" in locate(SectionSource(copy)).paths()
    shutil.rmtree(copy / "tables/table/X/data/c")
    refusal(copy, "files of /X/data are missing")
    shutil.rmtree(copy / "shapes/cells")
    refusal(copy, "shapes/cells does not exist")
    described = copy / "tables/table/obs/instance/zarr.json"
    about = json.loads(described.read_text())
    described.write_text(json.dumps(about | {"codecs": [*about["codecs"], {"name": "numcodecs.pickle"}]}))
    refusal(copy, "pickle")


@pytest.mark.parametrize("pixel_um", [0.2125, 0.5])
def test_a_xenium_mask_is_in_pixels(pixel_um):
    corners = np.column_stack(np.divmod(np.arange(400), 20)) * 10
    mask = np.zeros((200, 200), dtype=np.uint16)
    mask[corners[:, 1], corners[:, 0]] = np.arange(400) + 1
    adata = cells()
    adata.obs[["transcript_counts", "control_probe_counts"]] = 1
    labels = {"cell_labels": sd.models.Labels2DModel.parse(mask, dims=("y", "x"))}
    sdata = sd.SpatialData(labels=labels, tables={"table": annotating(adata, "cell_labels")})
    if pixel_um == 0.5:
        sdata["cell_circles"] = shapes(corners / 2, moves.Scale([2.0, 2.0], ("x", "y")))
    np.testing.assert_allclose(size_um(sv.read(sdata, min_counts=1)), [190 * pixel_um] * 2)


def test_a_table_with_positions_is_read_without_spatialdata(tmp_path):
    sdata, store = one_table(), tmp_path / "a.zarr"
    sdata["table"].obsm["spatial"] = TISSUE.obsm["spatial"]
    sdata.write(store)
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['spatialdata', 'geopandas', 'dask', 'xarray'])); "
        f"import svgmrf; print(svgmrf.read({str(store)!r}, min_counts=1).n_obs)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "400"


def test_results_go_back_to_the_table_and_are_drawn(tmp_path):
    pytest.importorskip("spatialdata_plot")
    from matplotlib.figure import Figure

    sdata = one_table()
    adata = sv.read(sdata, min_counts=16)
    adata.obs["half"] = np.where(adata.obsm["microns"][:, 0] < 150, "left", "right")
    adata.obs[["barcode", "half"]].to_csv(tmp_path / "labels.csv", index=False)
    sv.tl.regions(adata, labels=tmp_path / "labels.csv")
    assert write_back(adata, sdata) == write_back(adata, sdata) == ["svgmrf_region"]
    obs = sdata["table"].obs
    assert list(obs["svgmrf_region"].isna()) == list(TISSUE.X.sum(axis=1).A1 < 16)
    assert ((obs["svgmrf_region"] == "left") == (TISSUE.obsm["spatial"][:, 0] < 150))[adata.obs_names].all()
    assert set(obs["region"]) == {"cells"}
    sd.models.TableModel().validate(sdata["table"])
    ax = Figure().subplots()
    sdata.pl.render_shapes("cells", color="svgmrf_region").pl.show(ax=ax, show=False)
    assert {"left", "right"} <= {text.get_text() for text in ax.get_legend().get_texts()}

    other = cells(seed=5)
    other.obs_names = TISSUE.obs_names
    with pytest.raises(InputError, match="other counts"):
        write_back(adata, other)
    twice = adata[np.tile(np.arange(adata.n_obs), 2)].copy()
    twice.obs["section"] = np.repeat(["a", "b"], adata.n_obs)
    with pytest.raises(InputError, match="`section=`"):
        write_back(twice, sdata)
    assert write_back(twice, sdata, section="b") == ["svgmrf_region"]
