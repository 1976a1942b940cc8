"""Each refusal of a reader that offers a setting is provoked, and its remedy gives the right result."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import svgmrf as sv
from svgmrf import inputs
from svgmrf.annotated import records
from svgmrf.annotated.cohort import as_cohort
from svgmrf.errors import InputError
from tests.inputs.platforms import GENES, cells, counted, merged, visium
from tests.inputs.small_section import Matrix, as_anndata, slide, write_h5, write_run, write_spatial
from tests.inputs.vendors import array_of_cores, tissue, within_fields

SETTING = re.compile(r"`(input\.|qc\.)?(genome|bin_um|layer|unit_um|section_key|prefix|min_counts)`")
# Refusals that other tests follow: a Snakemake without h5py, in test_merged.py.
ELSEWHERE = {"_require"}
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


def two_layers():
    return changed(cells(), layers=lambda own: {"umi": own.X, "twice": 2 * own.X}, X=lambda own: own.X / 3)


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


# What is given; the settings that provoke the refusal; each remedy, with its sections, spots and genes.
ANNDATA_CASES = {
    "an unknown column": (
        lambda: merged([cells(1), cells(2)], "origin"),
        {},
        [({"section_key": "origin"}, (2, 800, 40)), ({"section_key": "none"}, (1, 800, 40))],
    ),
    "one lattice twice": (
        lambda: merged([visium(1), visium(2)], "origin"),
        {},
        [({"section_key": "origin"}, (2, 512, 40)), ({"section_key": "none"}, (1, 512, 40))],
    ),
    "the same names twice": (
        lambda: changed(
            merged([visium(1), visium(2)], "origin"), obs_names=lambda own: own.obs_names.str[:-2]
        ),
        {},
        [({"section_key": "origin"}, (2, 512, 40))],
    ),
    "shared places": (lambda: on_a_grid(np.arange(300) // 3), {}, [({"section_key": "none"}, (1, 300, 40))]),
    "a few shared places": (
        lambda: on_a_grid(np.arange(105) % 100),
        {},
        [({"section_key": "none"}, (1, 105, 40))],
    ),
    "a misspelt column": (cells, {"section_key": "slide"}, [({"section_key": "none"}, (1, 400, 40))]),
    "cells outside the cores": (
        lambda: with_obs(array_of_cores(), core=lambda obs: obs["core"].mask(np.arange(600) < 9)),
        {},
        [({"section_key": "patient"}, (6, 600, 40)), ({"section_key": "none"}, (1, 600, 40))],
    ),
    "fields of view": (
        lambda: changed(tissue(), obsm=lambda own: {"spatial": within_fields(own)}),
        {},
        [({"section_key": "fov"}, (4, 400, 40))],
    ),
    "two planes": (
        lambda: changed(
            with_obs(cells(), plane=np.arange(400) % 2),
            obsm=lambda own: {"spatial": np.column_stack([own.obsm["spatial"], own.obs["plane"]])},
        ),
        {},
        [({"section_key": "plane"}, (2, 400, 40))],
    ),
    "two layers": (two_layers, {}, [({"layer": "umi"}, (1, 400, 40))]),
    "a misspelt layer": (cells, {"layer": "umi"}, [({"layer": "X"}, (1, 400, 40))]),
    "a lost layer": (lost_layer, {}, [({"layer": "X"}, (6, 600, 40))]),
}
FILE_CASES = {
    "two genomes": (two_genomes, {}, [({"genome": "GRCh38"}, (1, 400, 30))]),
    "bins that are spots": (as_anndata, {"bin_um": 8}, [({"bin_um": None}, (1, 24, 6))]),
    "bins of another size": (hd_bins, {"bin_um": 16}, [({"bin_um": 8}, (1, 100, 40))]),
    "two sizes": (hd_run, {}, [({"bin_um": 16}, (1, 24, 6))]),
    "another size's folder": (
        lambda folder: hd_run(folder) / "binned_outputs/square_008um",
        {"bin_um": 16},
        [({"bin_um": 8}, (1, 24, 6))],
    ),
    "two samples": (geo_folder, {}, [({"prefix": "GSM2"}, (1, 24, 6))]),
    "strict QC": (cells, {"min_counts": 900}, [({"min_counts": 1}, (1, 400, 40))]),
}
CASES = ANNDATA_CASES | FILE_CASES


def provoked(case, folder):
    make, settings, _ = CASES[case]
    folder.mkdir(exist_ok=True)
    if inspect.signature(make).parameters.get("folder"):
        path = make(folder)
    else:
        make().write_h5ad(path := folder / "section.h5ad")
    with pytest.raises(InputError) as caught:
        sv.read(path, **{"min_counts": 1, "min_genes": 1} | settings)
    return path, caught.value


def shape(cohort):
    return cohort.obs["section"].nunique(), *cohort.shape


@pytest.mark.parametrize("case", CASES)
def test_the_remedy_works_for_a_file(tmp_path, case):
    path, error = provoked(case, tmp_path)
    remedies = CASES[case][2]
    assert ("`none`" in error.remedy) == any("none" in settings.values() for settings, _ in remedies)
    for settings, right in remedies:
        assert re.search(rf"[`.]{next(iter(settings))}`", error.remedy)
        assert shape(sv.read(path, **{"min_counts": 1, "min_genes": 1} | settings)) == right


@pytest.mark.parametrize("case", ANNDATA_CASES)
def test_the_remedy_works_in_a_notebook(case):
    make, first, remedies = CASES[case]

    def cohort(settings):
        adata = make()
        records.remember(
            adata, "reading", {name.replace("section", "library"): own for name, own in settings.items()}
        )
        return as_cohort(adata)

    with pytest.raises(InputError) as caught:
        cohort(first)
    assert not SETTING.search(caught.value.remedy)
    for settings, right in remedies:
        assert f"`{next(iter(settings)).replace('section', 'library')}=" in caught.value.remedy
        assert shape(cohort(settings)) == right


def test_no_refusal_that_offers_a_setting_is_left_out(tmp_path, monkeypatch):
    made, construct = set(), InputError.__init__

    def noting(error, *arguments):
        frame = inspect.currentframe().f_back
        frame = frame.f_back if frame.f_code.co_name == "__init__" else frame
        made.add((frame.f_code.co_filename, frame.f_lineno))
        construct(error, *arguments)

    monkeypatch.setattr(InputError, "__init__", noting)
    for number, case in enumerate(CASES):
        provoked(case, tmp_path / str(number))
    offers = [
        (path, function.name, range(call.lineno, call.end_lineno + 1))
        for path in Path(inputs.__file__).parent.rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef) and function.name not in ELSEWHERE
        for call in ast.walk(function)
        if isinstance(call, ast.Call)
        and ast.unparse(call.func).endswith("Error")
        and SETTING.search(ast.unparse(call))
    ]
    assert len(offers) > 10
    assert [
        (path.name, name) for path, name, lines in offers if not any((str(path), at) in made for at in lines)
    ] == []
