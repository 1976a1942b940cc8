"""What an AnnData says about its slide, as a file and in memory: fields of view, patients and lost layers."""

import inspect

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.annotated.cohort import as_cohort
from svgmrf.annotated.files import open_backed
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.errors import InputError
from svgmrf.workflow.plan import Plan
from tests.inputs.platforms import GENES, cells, size_um, visium
from tests.inputs.small_section import Matrix, read, slide, write_h5, write_spatial
from tests.inputs.vendors import COSMX_PIXEL_UM, array_of_cores, assert_same_cells, tissue, within_fields


@pytest.fixture(params=["file", "memory"])
def cohort_of(request, saved):
    def in_memory(adata, section_key=None, **choices):
        adata = adata.copy()
        records.remember(adata, "reading", {"library_key": section_key, **choices})
        return as_cohort(adata)

    def from_file(adata, **choices):
        return sv.read(saved(adata), min_counts=1, min_genes=1, **choices)

    return in_memory if request.param == "memory" else from_file


@pytest.mark.parametrize(
    ("place", "factor"),
    [
        ("global", 1),
        ("spatial_fov", 1),
        ("coordinates", 1),
        (["CenterX_global_px", "CenterY_global_px"], 1),
        (["x_slide_mm", "y_slide_mm"], COSMX_PIXEL_UM / 1000),
    ],
)
@pytest.mark.parametrize("unit_um", [None, COSMX_PIXEL_UM])
def test_positions_on_the_slide_win(cohort_of, place, factor, unit_um):
    adata = tissue()
    on_slide = (adata.obsm["spatial"] / COSMX_PIXEL_UM + 9_000) * factor
    adata.obsm["spatial"] = within_fields(adata) / COSMX_PIXEL_UM * (1, -1)
    adata.obsm["X_umap"] = np.random.default_rng(0).normal(size=(400, 2)) + adata.obs[["fov"]].to_numpy() * 9
    adata.obs = adata.obs.assign(cell_ID=1, Area=5_000, fov_labels=adata.obs["fov"].astype(str) + "_labels")
    (adata.obsm if isinstance(place, str) else adata.obs)[place] = on_slide
    cohort = cohort_of(adata, unit_um=unit_um)
    assert cohort.obs["section"].nunique() == 1
    np.testing.assert_allclose(size_um(cohort), [300, 200])


def test_millimetres_in_obs_give_the_unit_of_the_positions(cohort_of):
    adata = cells()
    adata.obs[["x_slide_mm", "y_slide_mm"]] = adata.obsm["spatial"] / 1000 + 4
    adata.obsm["spatial"] = adata.obsm["spatial"] / 0.168
    np.testing.assert_allclose(size_um(cohort_of(adata)), [300, 200])


@pytest.mark.parametrize("section_key", [None, "none"])
def test_fields_are_never_laid_over_each_other(cohort_of, section_key):
    adata = tissue()
    assert cohort_of(adata, section_key=section_key).obs["section"].nunique() == 1
    adata.obsm["spatial"] = within_fields(adata)
    with pytest.raises(InputError, match="fields of view"):
        cohort_of(adata, section_key=section_key)
    assert cohort_of(adata, section_key="fov").obs["block"].nunique() == 4


@pytest.mark.parametrize(
    ("change", "sections"),
    [
        (lambda obs: obs, 6),
        (lambda obs: obs.drop(columns="core").rename(columns={"patient": "Donor ID"}), 6),
        (lambda obs: obs[["core"]].rename(columns={"core": "TMA_core"}), 6),
        (lambda obs: obs[["condition"]], 2),
        (lambda obs: obs.assign(patient=np.tile(np.repeat(["p", "q", "r"], 100), 2)).drop(columns="core"), 6),
        (lambda obs: obs[[]].assign(slide=obs["condition"], core=np.arange(600) // 100 % 3), 6),
        (lambda obs: obs[[]].assign(core=obs["core"] == "core1"), 1),
    ],
)
def test_no_section_spans_two_patients_cores_or_conditions(cohort_of, change, sections):
    adata = array_of_cores()
    adata.obs = change(adata.obs)
    obs = cohort_of(adata[np.random.default_rng(0).permutation(600)].copy()).obs
    assert obs["section"].nunique() == obs["block"].nunique() == sections


def test_patients_on_one_visium_slide(cohort_of):
    adata = visium()
    adata.obs["patient"] = np.where(adata.obs["array_row"] < 8, "p", "q")
    assert cohort_of(adata).obs["section"].value_counts().to_dict() == {"p": 128, "q": 128}


def test_the_workflows_design_has_the_slides_patients(saved, tmp_path):
    for name in "ab":
        saved(array_of_cores(), name)
    saved(cells(), "c")
    rows = ["sample,path,block,patient,condition", "a,a.h5ad,T,,", "b,b.h5ad,T,,", "c,c.h5ad,,Q,tumour"]
    (tmp_path / "sheet.csv").write_text("\n".join(rows))
    plan = Plan(resolve_settings([Layer({"samples": "sheet.csv", "output": "out"}, "test", tmp_path)]))
    design = pd.DataFrame(plan.design).assign(block={own.name: own.block for own in plan.samples.values()})
    assert design.groupby("condition")["patient"].nunique().to_dict() == {"normal": 3, "tumour": 4}
    assert design.loc["a_core4"].tolist() == design.loc["b_core4"].tolist() == ["P4", "tumour", "T_core4"]


def test_files_of_one_patient_each_are_not_adjacent_cuts(saved):
    sections = [cells(seed) for seed in range(2)]
    for section, patient in zip(sections, "pq", strict=True):
        section.obs["patient_id"] = patient
    obs = sv.read(saved(sections[0], "a"), saved(sections[1], "b")).obs
    assert obs[["block", "patient"]].drop_duplicates().to_numpy().tolist() == [["a", "p"], ["b", "q"]]


@pytest.mark.parametrize(("name", "rows"), [("note", 1), ("note", 12), ("sample", 1), ("patient", 2)])
def test_a_column_that_is_constant_but_for_its_last_rows(cohort_of, name, rows):
    adata = cells()
    adata.obs[name] = ["a"] * (400 - rows) + ["b"] * rows
    assert cohort_of(adata).obs["section"].nunique() == 1


def test_cells_that_were_mapped_to_spots(cohort_of):
    adata = cells(count=300)
    adata.obsm["spatial"] = np.repeat(np.column_stack(np.divmod(np.arange(100), 10)) * 25.0, 3, axis=0)
    adata.obs["CellType"] = np.random.default_rng(0).choice(["T", "B"], 300)
    cohort = cohort_of(adata, unit_um=1)
    assert (cohort.n_obs, *size_um(cohort)) == (300, 225, 225)
    warnings = cohort.uns.get("warnings") or records.require(cohort, "read").warnings
    assert "200 cells have the same centroid" in warnings[0]
    adata.obs["sample"] = np.repeat(["a", "b"], 150)
    assert cohort_of(adata, unit_um=1).obs["section"].value_counts().tolist() == [150, 150]


def test_cores_that_lie_over_each_other_are_not_one_section(cohort_of):
    adata = cells()
    adata.obs["core"] = np.arange(400) % 2
    with pytest.raises(InputError, match="candidates are 'core'"):
        cohort_of(adata)


@pytest.mark.parametrize("x_is", ["counts", "scaled"])
def test_a_layer_that_a_join_has_filled_with_zeros(cohort_of, x_is):
    adata = array_of_cores()
    adata.layers["counts"] = adata.X.multiply(adata.obs[["core"]].to_numpy() != "core3").tocsr()
    if x_is == "scaled":
        adata.X = adata.X.toarray() - 0.5
    with pytest.raises(InputError, match="layer 'counts' has no counts for section 'core3'") as caught:
        cohort_of(adata)
    assert ("layer='X'" in caught.value.remedy) == (x_is == "counts")


def test_proteins_and_controls_count_nowhere(cohort_of):
    adata = cells()
    genes = np.asarray(adata.X[:, 3:].sum(axis=1)).ravel()
    adata.X = adata.X.toarray() + np.array([900, 900, 900] + [0] * 37)
    adata.var_names = ["CD45", "NegControlCodeword_0500", "BLANK_0006", *GENES[3:]]
    adata.var["feature_types"] = ["Protein Expression", "Negative Control Codeword"] + [
        "Gene Expression"
    ] * 38
    cohort = cohort_of(adata)
    assert cohort.X.sum() == genes.sum()
    np.testing.assert_array_equal(cohort.obs["total_counts"], genes)


def test_a_file_that_is_open_in_backed_mode(saved):
    with h5py.File(path := saved(tissue()), "r+") as file:
        ad.io.write_elem(file, "raw", None)
    backed = open_backed(path)
    assert_same_cells(read(path), tissue())
    assert backed.isbacked
    assert backed[:5].to_memory().X.sum() == tissue().X[:5].sum()
    backed.file.close()


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_a_file_whose_groups_number_their_children(tmp_path, kind):
    if "compat" not in inspect.signature(ad.AnnData.write_h5ad).parameters:
        pytest.skip("only anndata 0.14 writes them")
    adata = tissue()
    adata.layers["counts"], adata.X = adata.X, adata.X / 3
    adata.obsm["spatial"], adata.uns["spatial_unit"] = adata.obsm["spatial"] / 1000, "mm"
    getattr(adata, f"write_{kind}")(tmp_path / f"a.{kind}", compat="0.14")
    assert_same_cells(read(tmp_path / f"a.{kind}"), tissue())


def test_a_file_of_a_later_anndata_asks_for_it(saved):
    with h5py.File(path := saved(tissue()), "r+") as file:
        file["obs"].attrs["encoding-version"] = "9.0.0"
    with pytest.raises(InputError, match="upgrade anndata"):
        read(path)


@pytest.mark.parametrize("prefix", ["", "GSE1_tumours_"])
@pytest.mark.parametrize("libraries", [1, 4])
def test_aggr_keeps_its_names_design_and_images(tmp_path, prefix, libraries):
    numbers = range(1, libraries + 1)
    positions = pd.concat(slide().assign(barcode=slide().barcode.str[:-1] + str(own)) for own in numbers)
    inside = positions[positions.in_tissue == 1]
    write_h5(
        tmp_path / f"{prefix}filtered_feature_bc_matrix.h5",
        Matrix(np.ones((len(inside), 6), int), list(inside.barcode)),
    )
    positions.to_csv(tmp_path / f"{prefix}aggr_tissue_positions.csv", index=False)
    rows = [f"L{own},x.h5,P{own},{'old' if own < 3 else 'young'}" for own in numbers]
    (tmp_path / "aggregation.csv").write_text("\n".join(["library_id,molecule_h5,Patient,condition", *rows]))
    write_spatial(tmp_path / "spatial/L1")
    cohort = sv.read(tmp_path, min_counts=1, min_genes=1)
    assert list(cohort.obs["section"].unique()) == [f"L{own}" for own in numbers]
    assert list(cohort.obs["patient"].unique()) == [f"P{own}" for own in numbers]
    assert ("condition" in cohort.obs) == (libraries > 1)
    assert list(cohort.uns["spatial"]) == ["L1"]
