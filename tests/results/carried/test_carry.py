from itertools import cycle

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import svgmrf as sv
from benchmarks.carry_planted import Biology, score_quality, wrong_statuses
from svgmrf.errors import InputError
from svgmrf.results.carried.programme_file import programme_rows, write_programmes
from tests.report.building import HOSTILE_REGIONS, HOSTILE_TEXT


def carried(adata, source, **options):
    sv.tl.carry(adata, source, unit_um=1, **options)
    return sv.get.carried(adata).set_index("programme")


@pytest.mark.parametrize("shape", [{}, {"reads": 200}, {"share_of_genes": 0.5}], ids=str)
def test_absent_programmes_are_lost_and_the_others_kept(home, shape):
    second = home.study(absent=(4, 5), **shape).cohort
    assert wrong_statuses(second, home.file, home.planted, absent=(4, 5)) == []
    kept = sv.get.carried(second).query("status == 'kept'")
    assert 0.8 < kept["coherence_ratio"].median() < 1.25
    assert (
        (kept["ratio_low"] < kept["coherence_ratio"]) & (kept["coherence_ratio"] < kept["ratio_high"])
    ).all()


@pytest.mark.parametrize("reads", [3000, 150])
def test_coherence_is_the_planted_correlation_at_any_depth(reads):
    biology = Biology(programmes=4, members=20, others=120, seed=5)
    table = carried(biology.study(0, spots=1400, reads=reads).cohort, biology.sets)
    # Of lognormal rates with a loading of 0.6 and a spread of their own of 0.4, with the idle variance.
    planted = np.expm1(0.36) / (np.expm1(0.36 + 0.16) + 0.05)
    assert table["coherence"].mean() == pytest.approx(planted, abs=0.05)
    assert table["coherence_ratio"].isna().all()
    assert table["reason"].str.startswith("no home").all()


def test_constant_genes_are_lost_however_noisy_the_depth():
    biology = Biology(programmes=3, members=20, others=40, own_spread=0, seed=6)
    table = carried(biology.study(0, spots=2000, reads=100, absent=(2,)).cohort, biology.sets)
    assert table["status"].tolist() == ["kept", "kept", "lost"]


def test_half_the_amplitude_or_less_is_weaker(home):
    assert carried(home.study(amplitude=0.42).cohort, home.file).loc[home.id_of(0), "status"] == "weaker"


def test_too_few_genes_or_counts_is_unmeasured_and_never_lost(home):
    second, sets = home.study(absent=(0, 1)).cohort, home.biology.sets
    second.X = sparse.csr_matrix(second.X.multiply(~second.var_names.isin(sets["set1"])), dtype=np.int32)
    members = pd.read_csv(home.file, sep="\t").groupby("programme")["gene"].agg(list)
    second = second[:, ~second.var_names.isin(members[home.id_of(0)][2:])].copy()
    table = carried(second, home.file).loc[[home.id_of(0), home.id_of(1)]]
    assert table["status"].tolist() == ["unmeasured"] * 2
    assert table["genes_found"].tolist() == [2, 0]
    assert table["reason"].tolist() == ["too few of its genes are measured", "its genes have too few counts"]
    assert second.obsm["carried"][table.index].isna().all(axis=None)
    statuses = carried(home.study(spots=100, reads=12).cohort, home.file)["status"]
    assert "lost" not in set(statuses)


def test_programmes_that_only_follow_one_broad_axis_are_not_kept(home):
    """The members of three programmes all follow one field here, and correlate as well as at home."""
    merged = Biology(programmes=2, members=48, others=100, seed=3).study(1, spots=700, reads=1000).cohort
    assert "kept" not in set(carried(merged, home.file).loc[list(home.planted), "status"])
    assert set(carried(merged, home.biology.sets)["status"]) == {"kept"}


def test_a_programme_of_spots_holds_in_cells_whose_types_share_it_out(home):
    """Each cell makes half of the first programme's members, as the cell types of one structure do."""
    cells = home.study(spots=3200, reads=400, absent=(5,)).cohort
    rng, counts = np.random.default_rng(0), cells.X.toarray()
    counts[:, :16] *= rng.integers(2, size=(cells.n_obs, 1)) == np.arange(16) % 2
    cells.X, cells.obsm["spatial"] = sparse.csr_matrix(counts), cells.obsm["spatial"] / 8
    cells.obsm["spatial"] += rng.uniform(-5, 5, (cells.n_obs, 2))
    del cells.obsm["microns"]
    table = carried(cells, home.file)
    assert table.loc[[home.id_of(number) for number in (0, 1, 5)], "status"].tolist() == [
        "kept",
        "kept",
        "lost",
    ]
    assert carried(cells, home.biology.sets).loc["set0", "status"] != "kept"


def test_scores_follow_the_truth_better_than_scanpys_and_not_the_depth(home):
    import scanpy as sc

    study = home.study(reads=400)
    carried(study.cohort, home.file)
    peer = anndata.AnnData(study.cohort.X.astype(np.float32), var=study.cohort.var)
    sc.pp.normalize_total(peer)
    sc.pp.log1p(peer)
    for name, number in home.planted.items():
        sc.tl.score_genes(peer, home.biology.sets[f"set{number}"], score_name=name)
    closeness, tie = score_quality(study.cohort.obsm["carried"], study, home.planted)
    assert closeness > score_quality(peer.obs, study, home.planted)[0] > 0.7
    assert tie < 0.06
    assert list(sv.get.carried_scores(study.cohort))[:3] == ["section", "barcode", "P1"]


def test_a_programme_matches_the_native_one_and_rows_may_come_in_any_order(home):
    second = home.study(absent=(5,)).cohort
    shuffled = second[np.random.default_rng(0).permutation(second.n_obs)].copy()
    sv.tl.programmes(second, pairs=False, terms=False, differential=False, unit_um=1)
    table, native = carried(second, home.file), sv.get.programmes(second).set_index("programme")["genes"]
    for name, number in home.planted.items():
        members = set(native.get(table.loc[name, "match"], "").split(";"))
        assert len(members & set(home.biology.sets[f"set{number}"])) >= (12 if number < 5 else 0)
    assert table.loc[home.id_of(5), "match"] == ""
    np.testing.assert_allclose(carried(shuffled, home.file)["coherence"], table["coherence"], atol=1e-5)
    itself = carried(second, second, key_added="itself")
    np.testing.assert_allclose(itself["coherence_ratio"], 1, atol=0.002)
    assert (itself["match"] == itself.index).all()


def test_without_regions_it_warns_and_without_a_shared_gene_it_refuses(home):
    second = home.study().cohort
    del second.obs["region"]
    assert set(carried(second, home.file)["status"]) == {"kept"}
    assert any("sv.tl.regions" in warning for warning in sv.get.warnings(second))
    with pytest.raises(InputError, match="shares no gene"):
        carried(second, {"T cells": ["CD3E", "TRAC"]})


@pytest.fixture(scope="module")
def cohort(home, tmp_path_factory):
    """The first programme is higher in `treated`. One patient lacks another, and one has a smaller panel."""
    sections = {}
    for number in range(8):
        shape = {"raised": 1.5 * (number % 2), "absent": (1,) * (number == 0)}
        own = home.study(10 + number, spots=240, **shape).cohort
        own.obs[["section", "block", "library_id", "patient"]] = f"s{number}"
        own.obs["condition"] = ["control", "treated"][number % 2]
        unmeasured = [*home.biology.sets["set2"], *home.biology.sets["set3"][::2]] * (number == 3)
        own.X = sparse.csr_matrix(own.X.multiply(~own.var_names.isin(unmeasured)), dtype=np.int32)
        sections[f"s{number}"] = own
    adata = anndata.concat(sections, index_unique="-", merge="same")
    adata.obs["patient"] = adata.obs["patient"].astype(str).replace({"s7": HOSTILE_REGIONS[1]})
    file = tmp_path_factory.mktemp("cohort") / "<img id=injected>.csv"
    pd.read_csv(home.file, sep="\t").assign(label="$x^$ " + HOSTILE_TEXT).to_csv(file, index=False)
    sv.tl.carry(adata, file, unit_um=1, library_key="section")
    return adata


def test_each_patient_is_judged_alone(home, cohort):
    statuses = sv.get.carried_by_patient(cohort).set_index(["programme", "patient"])["status"]
    expected = {(home.id_of(1), "s0"): "lost", (home.id_of(2), "s3"): "unmeasured"}
    assert statuses[statuses != "kept"].to_dict() == expected
    counts = sv.get.carried(cohort).set_index("programme")[["kept_in", "patients"]]
    assert counts.loc[[home.id_of(number) for number in range(3)]].to_numpy().tolist() == [
        [8, 8],
        [7, 8],
        [7, 7],
    ]


def test_a_smaller_panel_does_not_lower_a_sections_scores(home, cohort):
    scores = cohort.obsm["carried"].groupby(cohort.obs["section"], observed=True).mean()
    assert scores[home.id_of(2)].isna().tolist() == [number == 3 for number in range(8)]
    assert abs(scores.loc["s3", home.id_of(3)] - scores[home.id_of(3)].median()) < 0.5


def test_only_the_planted_difference_between_conditions_is_found(home, cohort):
    found = sv.get.carried_tests(cohort).query("adjusted_p < 0.05")
    assert found[["programme", "measure"]].to_numpy().tolist() == [[home.id_of(0), "level"]]
    assert found["effect"].item() * (1 if found["condition_a"].item() == "treated" else -1) > 0.8


def test_the_report_shows_it(cohort, tmp_path):
    sv.pl.report(cohort, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for part in ("figure-carried", "figure-carried_maps", "figure-carried_by_patient", "carried-conditions"):
        assert f'id="{part}"' in page
    assert "<img id=injected" not in page
    assert "&lt;img id=injected" in page


def test_a_set_may_have_any_name(home, tmp_path):
    second, names = home.study(spots=200).cohort, [*HOSTILE_REGIONS, "=1+1", "NA", ".", "_index"]
    carried(second, dict(zip(names, cycle(home.biology.sets.values()))))
    second.write_h5ad(tmp_path / "saved.h5ad")
    assert set(sv.get.carried_scores(anndata.read_h5ad(tmp_path / "saved.h5ad"))) > set(names)
    figure = sv.pl.carried(second).figure
    figure.canvas.draw()
    assert len(figure.axes[0].get_yticklabels()) == len(names)


def test_a_programme_too_faint_to_tell_from_any_genes_is_not_kept(tmp_path):
    biology, file = Biology(programmes=2, members=30, others=100, seed=4), tmp_path / "faint.tsv"
    second = biology.study(amplitude=0.2, spots=1500, reads=3000, number=0).cohort
    rows = pd.DataFrame({"programme": "P1", "gene": sorted(biology.sets["set0"]), "loading": 0.3})
    write_programmes(
        programme_rows(rows.assign(gene_coherence=0.045, coherence=0.045, coherence_se=0.005)), file
    )
    found = carried(second, file).loc["P1"]
    assert found["coherence"] < 0.1 < 0.7 < found["coherence_ratio"]
    assert found["status"] == "unmeasured"


def test_gene_sets_are_never_compared_pair_by_pair(home, monkeypatch):
    """That took memory with the square of their number."""
    monkeypatch.delattr("svgmrf.covariation.spatial_variance.SpatialVariance.products")
    assert set(carried(home.study().cohort, home.biology.sets)["status"]) == {"kept"}


def test_the_second_releases_folder_is_carried(folder_v2, tmp_path):
    adata = sv.load(folder_v2)
    sv.tl.carry(adata, folder_v2)
    table = sv.get.carried(adata)
    assert len(table)
    assert table["coherence_ratio"].between(0.9, 1.1).all()
    assert (table.loc[table["coherence"] > 0.2, "status"] == "kept").all()
    assert set(table["status"]) == {"kept", "unmeasured"}
    sv.save_programmes(adata, tmp_path / "old.tsv")
    text = (tmp_path / "old.tsv").read_text()
    assert not any(name in text for name in [*adata.obs["section"].unique(), adata.obs["barcode"].iloc[0]])
    sv.tl.carry(adata, tmp_path / "old.tsv", key_added="file")
    pd.testing.assert_frame_equal(sv.get.carried(adata, key="file"), table)


def test_a_folder_without_programmes_says_what_to_run(home, folder_v1):
    with pytest.raises(InputError, match="its run has no programmes"):
        carried(home.study().cohort, folder_v1)


def test_a_tissue_without_programmes_saves_a_header_that_is_refused(home, tmp_path):
    plain = home.study(spots=200, absent=tuple(range(6))).cohort[:, 96:].copy()
    sv.tl.programmes(plain, pairs=False, terms=False, differential=False, unit_um=1)
    sv.save_programmes(plain, tmp_path / "none.tsv")
    assert (tmp_path / "none.tsv").read_text().count("\n") == 1
    with pytest.raises(InputError, match="lists no programme"):
        carried(plain, tmp_path / "none.tsv")
