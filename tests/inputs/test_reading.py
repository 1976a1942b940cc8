import logging
from contextlib import nullcontext

import anndata as ad
import numpy as np
import pytest

import svgmrf as sv
from svgmrf.annotated import records
from svgmrf.annotated.own_data import own_annotations
from svgmrf.errors import InputError
from svgmrf.support.section_warnings import one_for_each_cause
from tests.inputs.platforms import GENES, VISIUM_SIZE_UM, cells, counted, merged, size_um, visium


def test_a_sheets_design_reaches_obs(saved, tmp_path, caplog):
    saved(visium(1), "a")
    saved(cells(), "b")
    rows = [
        "Section;Path;Patient;Condition;Age (y);unit µm;donor",
        "a;a.h5ad;007;;54,5",
        "b;b.h5ad;NA;x;;0,5",
    ]
    (tmp_path / "sheet.csv").write_text("\n".join(rows))
    with caplog.at_level(logging.WARNING, "svgmrf"):
        cohort = sv.read(tmp_path / "sheet.csv", covariates=["age (y)"], unit_um=7)
    design = cohort.obs[["patient", "condition", "age (y)"]].drop_duplicates()
    assert design.to_numpy().tolist() == [["007", "", "54,5"], ["NA", "x", ""]]
    assert size_um(cohort[256:])[0] == pytest.approx(150, abs=1)
    assert "'b' hold single cells" in caplog.text
    assert "`unit_um` was not used" in caplog.text
    with pytest.raises(InputError, match="names 'sex'"):
        sv.read(tmp_path / "sheet.csv", covariates="sex")


def test_unlisted_genes_are_dropped_or_zero(saved):
    first, second = visium(1), visium(2)
    paths = [saved(first[:, 3:].copy(), "a"), saved(second[:, :-2].copy(), "b")]
    assert set(sv.read(paths).var["gene"]) == set(GENES[3:-2])
    cohort = sv.read(paths, unlisted_genes="zero")
    expected = np.vstack([own[own.obs_names.sort_values()].X.toarray() for own in (first, second)])
    expected[:256, :3] = expected[256:, -2:] = 0
    np.testing.assert_array_equal(cohort[:, GENES].X.toarray(), expected)
    np.testing.assert_array_equal(cohort.obs["total_counts"], expected.sum(axis=1))
    assert sum("no Visium" in own or "only 3" in own for own in records.require(cohort, "read").warnings) == 1


def test_one_warning_for_each_cause():
    warnings = {
        "A1": ["QC removed 9 of 1,200, such as 'x1'.", "By obs['batch'] it's 10 µm."],
        "A2": ["QC removed 12 of 1,200, such as 'y2'.", "By obs['sample'] it's 10 µm."],
    }
    assert one_for_each_cause(warnings) == [
        "Sections A1, A2: QC removed 9–12 of 1,200, such as 'x1'.",
        "Section A1: By obs['batch'] it's 10 µm.",
        "Section A2: By obs['sample'] it's 10 µm.",
    ]


@pytest.mark.parametrize("given", [(), (3,), ([],)])
def test_read_takes_only_paths(given):
    with pytest.raises(InputError, match="takes the paths"):
        sv.read(*given)


def own(adata, library_key=None, unit_um=None):
    return own_annotations(adata, library_key, unit_um, is_ours=records.lookup(adata, "read") is not None)


@pytest.mark.filterwarnings("ignore:.*names are not unique")
def test_an_anndata_in_memory_follows_the_rules_of_a_file(saved):
    adata = merged([visium(1, False), visium(2, False, shift=31)])
    adata.obs_names = adata.obs_names.str[:-2]
    adata.var_names = ["TWIN", "TWIN", *GENES[2:]]
    scale = {"tissue_hires_scalef": 0.5}
    adata.uns["spatial"] = {"B": {"images": {"hires": np.full((1300, 1300, 3), 0.2)}, "scalefactors": scale}}
    adata = adata[np.random.default_rng(0).permutation(512)]
    cohort, from_file = own(adata), sv.read(saved(adata.copy()))
    assert list(cohort.obs["section"]) == list(cohort.obs["block"]) == list(adata.obs["batch"])
    np.testing.assert_allclose(cohort.obsm["microns"], from_file[cohort.obs_names].obsm["microns"], atol=1e-9)
    assert list(cohort.var["gene"][:3]) == ["TWIN", "TWIN-1", "GENE2"]
    assert cohort.uns["facts"] == {"species": "human", "pitch_um": 100, "single_cells": False}
    ((library, entry),) = cohort.uns["spatial"].items()
    assert (library, entry["images"]["lowres"].max()) == ("B", 51)
    assert entry["scalefactors"]["tissue_lowres_scalef"] / len(entry["images"]["lowres"]) == 0.5 / 1300
    assert list(adata.obs) == ["batch"]


def test_a_subset_of_a_read_cohort_keeps_its_names_and_distances(saved):
    cohort = sv.read(saved(merged([visium(1), visium(2)])))
    subset = own(cohort[300::7, 5:])
    np.testing.assert_array_equal(subset.obsm["microns"], cohort.obsm["microns"][300::7])
    assert set(subset.obs["block"]) == {"1"}
    cohort.obs["half"] = np.repeat(["x/1", "y"], 256)
    assert set(own(cohort, "half").obs["section"]) == {"x/1", "y"}
    del cohort.uns["svgmrf"]
    np.testing.assert_allclose(size_um(own(cohort)), VISIUM_SIZE_UM)


@pytest.mark.filterwarnings("ignore:.*names are not unique")
def test_what_an_anndata_leaves_open_has_a_remedy():
    with pytest.raises(InputError, match=r"'origin'(?s:.*)library_key="):
        own(merged([cells(1), cells(2)], "origin"))
    adata = cells()
    assert size_um(own(adata, unit_um=2))[0] == 600
    adata.obs_names = ["twin", "twin", *adata.obs_names[2:]]
    with pytest.raises(InputError, match="obs_names_make_unique"):
        own(adata)
    adata = cells()
    adata.obsm["spatial"][3] = np.nan
    with pytest.raises(InputError, match="1 spots have no valid x"):
        own(adata)
    del adata.obsm["spatial"]
    with pytest.raises(InputError, match="no positions"):
        own(adata)


def test_an_anndata_that_was_read_and_then_joined_or_divided(saved):
    read = [sv.read(saved(visium(seed))) for seed in (1, 2)]
    joined = ad.concat(
        dict(zip("AB", read, strict=True)), label="sample", merge="same", uns_merge="first", index_unique="-"
    )
    assert own(joined).obs.groupby("section", observed=True)["block"].first().to_dict() == {
        "A": "A",
        "B": "B",
    }
    del joined.obs["sample"]
    with pytest.raises(InputError, match="share places"):
        own(joined)
    adata = read[0]
    adata.obs["donor"] = np.where(adata.obsm["microns"][:, 1] < 650, "p", "q")
    cohort, from_file = own(adata), sv.read(saved(adata))
    assert list(cohort.obs["section"]) == list(adata.obs["donor"])
    order = np.lexsort((cohort.obs["barcode"], cohort.obs["section"]))
    np.testing.assert_allclose(cohort.obsm["microns"][order], from_file.obsm["microns"], atol=1e-9)
    assert cohort.uns["facts"] == {"species": "human", "pitch_um": 100, "single_cells": False}


def test_an_embedding_is_never_the_positions(saved):
    adata = cells()
    adata.obsm["X_umap_global"] = adata.obsm["slide_tsne"] = cells(1).obsm["spatial"]
    for cohort in (own(adata), sv.read(saved(adata), min_counts=1)):
        np.testing.assert_array_equal(cohort.obsm["spatial"], adata.obsm["spatial"])


@pytest.mark.parametrize(
    ("genome", "organism", "species"),
    [
        ("Sscrofa11.1", None, "unknown"),
        ("mRatBN7.2", None, "unknown"),
        ("refdata-gex-mm10-2020-A", None, "mouse"),
        ("", "Gallus gallus", "unknown"),
        ("", "Homo sapiens", "human"),
    ],
)
def test_a_stated_species_goes_before_the_symbols(genome, organism, species):
    adata = cells()
    adata.var["genome"], adata.uns["organism"] = genome, organism
    assert own(adata).uns["facts"]["species"] == species
    assert records.require(sv.read(adata), "read").facts["species"] == species


def test_sections_join_whatever_form_their_ids_have():
    ids = [f"ENSG{number:011d}" for number in range(40)]
    sections = [visium(seed) for seed in range(4)]
    sections[0].var_names = ids
    sections[1].var["gene_ids"], sections[2].var["gene_ids"] = ids, [f"{own}.7" for own in ids]
    cohort = sv.read(sections)
    assert (list(cohort.var_names), list(cohort.var["gene"])) == (ids, GENES)
    assert cohort.X.sum(axis=0).tolist() == sum(own.X.sum(axis=0) for own in sections).tolist()
    assert cohort.var["listed"].all()
    assert not sv.read(merged(sections[1:])).var["listed"].any()


@pytest.mark.parametrize(
    "names", [["MT-CO1", "MT.ND1"], ["COX1", "ND1"], ["ENSG00000198804", "ENSG00000198888"]]
)
def test_mitochondrial_genes_under_any_name(names, caplog):
    adata = visium()
    assert sv.read(adata, max_mito_fraction=0.06).n_obs == 256
    assert "No mitochondrial gene" in caplog.text
    adata.var_names = names + ([f"ENSG{n:011d}" for n in range(38)] if "ENSG" in names[0] else GENES[2:])
    right = (adata.X[:, :2].sum(axis=1) <= 0.06 * adata.X.sum(axis=1, dtype=float)).sum()
    assert sv.read(adata, max_mito_fraction=0.06).n_obs == right < 220


def test_shallow_hd_bins_are_kept():
    grid = np.column_stack(np.divmod(np.arange(400), 20))
    bins = counted([f"s_016um_{row}_{column}" for row, column in grid], grid * 58.0, 0, 1.5)
    assert np.median(bins.X.sum(axis=1).A1) == pytest.approx(60, abs=2)
    assert sv.read(bins).n_obs == 400


@pytest.mark.parametrize(
    ("patients", "conditions", "cause"),
    [
        ("1 2 1 2", "a a b b", "numbered anew"),
        ("mouse1 mouse2 mouse1 mouse3", "a a b b", "numbered anew"),
        ("p q r s", "a a NA NA", "condition 'NA'"),
        ("p q NA NA", "a a b b", "patient 'NA'"),
        ("P1 P2 P1 P2", "a a b b", None),
        ("1 2 3 4", "a a b b", None),
    ],
)
def test_names_of_a_design_that_could_mean_two_things(patients, conditions, cause):
    adata = merged([visium(seed) for seed in range(4)])
    adata.obs["patient"], adata.obs["condition"] = (
        np.repeat(own.split(), 256) for own in (patients, conditions)
    )
    with pytest.raises(InputError, match=cause) if cause else nullcontext():
        assert list(sv.read(adata).obs["patient"][::256]) == patients.split()
