"""Each refusal of a reader that offers a setting is provoked, and its remedy gives the right result."""

import ast
import inspect

import numpy as np
import pytest

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.annotated.cohort import as_cohort
from svgmrf.errors import InputError
from tests.inputs.platforms import GENES, cells, counted, merged, visium
from tests.inputs.small_section import Matrix, as_anndata, slide, write_h5, write_run, write_spatial
from tests.inputs.vendors import array_of_cores, tissue, within_fields

pytestmark = pytest.mark.filterwarnings("ignore:.*names are not unique")


def changed(adata, **attributes):
    for name, value in attributes.items():
        setattr(adata, name, value(adata))
    return adata


def with_obs(adata, **columns):
    return changed(adata, obs=lambda own: own.obs.assign(**columns))


def on_a_grid(repeats):
    places = np.column_stack(np.divmod(np.arange(100), 10)) * 100.0
    return counted([f"s{row}" for row in range(len(repeats))], places[repeats], 0, 5)


def two_genomes():
    return changed(
        cells(), var_names=lambda _: [("GRCh38_", "mm10___")[row > 29] + GENES[row] for row in range(40)]
    )


def lost_layer():
    lost = array_of_cores()
    lost.layers["counts"] = lost.X.multiply(np.arange(600)[:, None] >= 100).tocsr()
    return lost


def hd_run(folder, sizes=(8, 16)):
    row, column = np.divmod(np.arange(36), 6)
    bins = slide().assign(array_col=column, pxl_col_in_fullres=1000 + 120 * column, array_row=row)
    for size in sizes:
        write_run(folder / f"binned_outputs/square_{size:03}um", positions=bins)
    return folder


def geo_folder(folder):
    for prefix in ("GSM1_a_", "GSM2_b_"):
        write_h5(folder / f"{prefix}filtered_feature_bc_matrix.h5", Matrix())
        write_spatial(folder, prefix=prefix)
    return folder


def hd_bins():
    return changed(on_a_grid(np.arange(100)), obs_names=lambda _: [f"s_008um_{row}_0" for row in range(100)])


def with_layers(x, **layers):
    """`x` and each layer are functions of the counts."""
    adata = cells()
    counts = adata.X.toarray()
    adata.X, adata.layers = x(counts), {name: make(counts) for name, make in layers.items()}
    return adata


def scaled(counts):
    return 1e4 * counts / counts.sum(axis=1, keepdims=True)


def logged(counts):
    return np.log1p(scaled(counts))


def placed(**places):
    adata = cells()
    adata.obsm = {name: cells(seed).obsm["spatial"] for name, seed in places.items()}
    return adata


def two_pairs():
    adata = placed()
    adata.obs[["x_centroid", "y_centroid", "x", "y"]] = np.hstack([cells(n).obsm["spatial"] for n in (0, 1)])
    return adata


ALL = (1, 400, 40)
# What is given, the settings that provoke the refusal, the remedy that it offers, and the sections, spots
# and genes that this gives.
ANNDATA_CASES = {
    "an unknown column": (
        lambda: merged([cells(1), cells(2)], "origin"),
        {},
        "section_key='origin'",
        (2, 800, 40),
    ),
    "one lattice twice": (
        lambda: merged([visium(1), visium(2)], "origin"),
        {},
        "section_key='origin'",
        (2, 512, 40),
    ),
    "shared places": (lambda: on_a_grid(np.arange(300) // 3), {}, "section_key='none'", (1, 300, 40)),
    "a few shared places": (lambda: on_a_grid(np.arange(105) % 100), {}, "section_key='none'", (1, 105, 40)),
    "a misspelt column": (cells, {"section_key": "slide"}, "section_key='none'", ALL),
    "cells outside the cores": (
        lambda: with_obs(array_of_cores(), core=lambda obs: obs["core"].mask(np.arange(600) < 9)),
        {},
        "section_key='patient'",
        (6, 600, 40),
    ),
    "fields of view": (
        lambda: changed(tissue(), obsm=lambda own: {"spatial": within_fields(own)}),
        {},
        "section_key='fov'",
        (4, 400, 40),
    ),
    "two planes": (
        lambda: changed(
            with_obs(cells(), plane=np.arange(400) % 2),
            obsm=lambda own: {"spatial": np.column_stack([own.obsm["spatial"], own.obs["plane"]])},
        ),
        {},
        "section_key='plane'",
        (2, 400, 40),
    ),
    "two layers": (lambda: with_layers(logged, a=np.copy, b=lambda own: own // 2), {}, "layer='a'", ALL),
    "corrected beside X": (lambda: with_layers(np.copy, clean=lambda own: own // 2), {}, "layer='X'", ALL),
    "only 0 and 1": (lambda: with_layers(logged, seen=np.sign), {}, "layer='seen'", ALL),
    "unspliced": (lambda: with_layers(logged, unspliced=np.copy), {}, "layer='unspliced'", ALL),
    "corrected": (lambda: with_layers(logged, SCT=np.copy), {}, "layer='SCT'", ALL),
    "a part": (lambda: with_layers(logged, nucleus=lambda own: own.clip(0, 2)), {}, "layer='nucleus'", ALL),
    "rounded": (lambda: with_layers(lambda own: scaled(own).round()), {}, "layer='X'", ALL),
    "a misspelt layer": (cells, {"layer": "umi"}, "layer='X'", ALL),
    "a lost layer": (lost_layer, {}, "layer='X'", (6, 600, 40)),
    "expected counts": (lambda: with_layers(lambda own: own * 0.9), {}, "round_counts=True", ALL),
    "two positions": (lambda: placed(spatial=0, **{"global": 1}), {}, "positions='spatial'", ALL),
    "two pairs": (two_pairs, {}, "positions='x_centroid+y_centroid'", ALL),
    "an unknown key": (lambda: placed(coords=0), {}, "positions='coords'", ALL),
    "two units": (
        lambda: changed(cells(), uns=lambda _: {"unit": "pixel", "spatial_unit": "um"}),
        {},
        "unit_um=1.0",
        ALL,
    ),
    "two genomes": (two_genomes, {}, "genome='GRCh38'", (1, 400, 30)),
}
FILE_CASES = {
    "case and donor": (
        lambda: with_obs(array_of_cores(), case=lambda obs: obs["condition"]),
        {},
        "patient_key='patient'",
        (6, 600, 40),
    ),
    "bins that are spots": (as_anndata, {"bin_um": 8}, "bin_um=None", (1, 24, 6)),
    "bins of another size": (hd_bins, {"bin_um": 16}, "bin_um=8", (1, 100, 40)),
    "two sizes": (hd_run, {}, "bin_um=16", (1, 24, 6)),
    "another size's folder": (
        lambda folder: hd_run(folder) / "binned_outputs/square_008um",
        {"bin_um": 16},
        "bin_um=8",
        (1, 24, 6),
    ),
    "two samples": (geo_folder, {}, "prefix='GSM2'", (1, 24, 6)),
}
CASES = ANNDATA_CASES | FILE_CASES
NO_QC = {"min_counts": 1, "min_genes": 1}


def shape(cohort):
    return cohort.obs["section"].nunique(), *cohort.shape


@pytest.mark.parametrize("case", CASES)
def test_the_remedy_works_for_a_file(tmp_path, case):
    make, settings, remedy, right = CASES[case]
    if "folder" in inspect.signature(make).parameters:
        path = make(tmp_path)
    else:
        make().write_h5ad(path := tmp_path / "section.h5ad")
    with pytest.raises(InputError) as caught:
        sv.read(path, **NO_QC | settings)
    name, value = remedy.split("=")
    assert f"`{name}`" in caught.value.remedy
    assert name in ("bin_um", "prefix") or f"sv.read({remedy})" in caught.value.remedy
    assert shape(sv.read(path, **NO_QC, **{name: ast.literal_eval(value)})) == right


@pytest.mark.parametrize("case", ANNDATA_CASES)
def test_the_remedy_works_in_a_notebook(case):
    make, settings, remedy, right = CASES[case]

    def cohort(settings):
        adata = make()
        chosen = {name.replace("section", "library"): own for name, own in settings.items()}
        records.remember(adata, "reading", chosen)
        return as_cohort(adata)

    with pytest.raises(InputError) as caught:
        cohort(settings)
    assert remedy.replace("section", "library") in caught.value.remedy
    name, value = remedy.split("=")
    settings = {name: ast.literal_eval(value)}
    is_read = "sv.read(adata" in caught.value.remedy
    assert shape(sv.read(make(), **NO_QC, **settings) if is_read else cohort(settings)) == right


@pytest.mark.parametrize(
    ("x", "layers"),
    [
        (logged, {"original": np.copy, "seen": np.sign}),
        (lambda own: scaled(own).round(), {"raw_counts": np.copy}),
        (lambda own: scaled(own).round(), {"RNA": np.copy, "counts": np.copy}),
        (np.copy, {"spliced": lambda own: own // 2, "seen": np.sign, "log": logged}),
    ],
)
def test_counts_that_leave_one_reading(saved, x, layers):
    adata = with_layers(x, **layers)
    for cohort in (sv.read(saved(adata), **NO_QC), as_cohort(adata)):
        assert (cohort[:, GENES].X != cells().X).nnz == 0


def test_corrected_counts_are_rounded_and_logarithms_are_not():
    adata = with_layers(lambda own: own + 0.3 * (own > 0) - 0.6 * (own > 1))
    assert (sv.read(adata, round_counts=True, **NO_QC)[:, GENES].X != cells().X).nnz == 0
    adata.uns["log1p"] = {"base": None}
    with pytest.raises(InputError, match="no part of it holds counts"):
        sv.read(adata, round_counts=True)


def test_counts_in_dask():
    array = pytest.importorskip("dask.array")
    adata = cells()
    adata.X = array.from_array(adata.X, chunks=(150, 40), asarray=False)
    assert (as_cohort(adata).X != cells().X).nnz == 0
