"""The same 400 cells as each instrument writes them, without svgmrf's help."""

import json

import numpy as np
import pandas as pd

from tests.inputs.platforms import GENES, cells
from tests.inputs.small_section import Matrix, write_h5

COSMX_PIXEL_UM = 0.12028
HD_PIXEL_UM = 0.25


def tissue():
    """Its positions are microns. Four fields of view tile it, and the rows come field by field."""
    adata = cells()
    fields = 1 + (adata.obsm["spatial"] > (150, 100)) @ [1, 2]
    adata = adata[np.argsort(fields, kind="stable")].copy()
    adata.obs["fov"] = np.sort(fields)
    adata.obs["cell_type"] = np.random.default_rng(0).choice(["T cell", "B cell"], 400)
    return adata


def within_fields(adata):
    return adata.obsm["spatial"] - np.column_stack(np.divmod(adata.obs["fov"] - 1, 2))[:, ::-1] * (150, 100)


def _dense(adata, controls):
    return pd.DataFrame(adata.X.toarray().astype(int), columns=GENES).assign(**dict.fromkeys(controls, 9))


def merscope_tables(adata):
    """The ids are too long for a float, and the two files list them in different orders."""
    ids = [str(1_234_567_890_123_400_000 + row) for row in range(adata.n_obs)]
    counts = _dense(adata, ["Blank-0", "Blank-17"])
    counts.insert(0, "cell", ids)
    x, y = adata.obsm["spatial"].T - 50
    places = {"EntityID": ids, "volume": 300.5, "center_x": x, "center_y": y, "min_x": x - 4, "max_x": x + 4}
    metadata = pd.DataFrame(places).join(adata.obs.reset_index(drop=True))
    return {"cell_by_gene.csv": counts, "cell_metadata.csv": metadata[::-1]}


def cosmx_tables(adata, pixel_um=COSMX_PIXEL_UM):
    """Each field has a cell 0 for the transcripts outside cells."""
    obs = adata.obs.reset_index(drop=True)
    obs.insert(0, "cell_ID", obs.groupby("fov").cumcount() + 1)
    counts = obs[["fov", "cell_ID"]].join(_dense(adata, ["Negative1", "SystemControl12", "NegPrb3"]))
    outside = counts.drop_duplicates("fov").assign(cell_ID=0, GENE0=5_000)
    obs["cell_id"] = "c_1_" + obs["fov"].astype(str) + "_" + obs["cell_ID"].astype(str)
    obs[["CenterX_local_px", "CenterY_local_px"]] = within_fields(adata) / pixel_um
    obs[["CenterX_global_px", "CenterY_global_px"]] = adata.obsm["spatial"] / pixel_um + 20_000
    return {
        "run_exprMat_file.csv.gz": pd.concat([outside, counts]),
        "run_metadata_file.csv.gz": obs.assign(Area=5_000, slide_ID=1)[::-1],
    }


def write_tables(folder, tables, **options):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / name, **{"index": False} | options)
    return folder


def write_hd_cells(folder, adata, indent=None):
    """Each outline is a square of 8 µm with a crowded corner, so its corners' mean is not its centre."""
    barcodes = [f"cellid_{row + 1:09d}-1" for row in range(adata.n_obs)]
    kinds = (["Gene Expression"] * 40, ["GRCh38"] * 40)
    matrix = Matrix(adata.X.toarray().astype(int), barcodes, list(GENES), list(GENES), *kinds)
    write_h5(folder / "filtered_feature_cell_matrix.h5", matrix)
    ring = np.array([[-4, -4], [-3, -4], [-2, -4], [4, -4], [4, 4], [-4, 4], [-4, -4]])
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [((ring + xy + 10) / HD_PIXEL_UM).tolist()]},
            "properties": {"cell_id": row + 1},
        }
        for row, xy in enumerate([*adata.obsm["spatial"], (900, 900)])
    ]
    collection = {"type": "FeatureCollection", "features": features[::-1]}
    (folder / "cell_segmentations.geojson").write_text(json.dumps(collection, indent=indent))
    (folder / "spatial").mkdir()
    (folder / "spatial/scalefactors_json.json").write_text(json.dumps({"microns_per_pixel": HD_PIXEL_UM}))
    return folder


def assert_same_cells(section, adata):
    """Each platform names its cells in its own way, so they are matched by place."""
    ours, theirs = np.argsort(section.obsm["microns"][:, 0]), np.argsort(adata.obsm["spatial"][:, 0])
    assert list(section.var["symbol"]) == sorted(GENES)
    assert section.n_obs == adata.n_obs
    np.testing.assert_allclose(section.obsm["microns"][ours], adata.obsm["spatial"][theirs], atol=1e-6)
    np.testing.assert_array_equal(section.X[ours].toarray(), adata[theirs, sorted(GENES)].X.toarray())
    if "cell_type" in section.obs:
        assert list(section.obs["cell_type"].iloc[ours]) == list(adata.obs["cell_type"].iloc[theirs])


def array_of_cores():
    """Six cores side by side: three patients in each of two conditions."""
    adata = cells(count=600)
    core = np.arange(600) // 100
    adata.obsm["spatial"] = adata.obsm["spatial"] / 2 + np.column_stack(np.divmod(core, 2)) * 400
    adata.obs["core"] = [f"core{number}" for number in core]
    adata.obs["patient"] = [f"P{number}" for number in core]
    adata.obs["condition"] = np.where(core < 3, "normal", "tumour")
    return adata
