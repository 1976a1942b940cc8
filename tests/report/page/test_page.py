import re

import numpy as np
from PIL import Image

import svgmrf as sv
from svgmrf.estimator.tuning import criteria
from svgmrf.report.catalogue import PARTS
from svgmrf.report.page import images, write_report
from svgmrf.report.page.tables import listed_tables
from svgmrf.report.results import region_label
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_TEXT, build
from tests.report.synthetic import MADE_UP_FIGURES, OPTIONAL, in_memory


def test_it_opens_with_the_three_questions_answered_from_stable_programmes(full):
    opening, cautions = full.text[: full.text.index("How to read it")].split("About the input")
    here, drivers, differences = re.split(r"What may drive it\?|What differs between conditions\?", opening)
    assert "3 stable gene programmes" in here
    assert re.findall(r"(P\d) .+? no label fits", here) == ["P1", "P2", "P4"]
    assert "transcription factors is not part of this result folder" in drivers
    tests = read_table(full.folder / "compare/differential_programmes.tsv").query("programme != 'P3'")
    best = tests.loc[tests["p"].idxmin()]
    high, low = map(region_label, best[["region_a", "region_b"]][:: 1 if best["log2_ratio"] > 0 else -1])
    assert f"is patchier in {high} than in {low} ({2 ** abs(best['log2_ratio']):.1f}×" in differences
    assert "is 2.0× as high in treated as in <i>before" in differences
    assert HOSTILE_TEXT not in opening.partition("Findings")[2]
    assert cautions.startswith(f" {HOSTILE_TEXT} What is here")
    assert f"{len(read_table(full.folder / 'networks/edges.tsv'))} edges" in full.text


def test_labels_regulators_and_names_stand_wherever_their_programme_or_region_does(tmp_path):
    text = build(tmp_path, named=True).text
    opening = text[: text.index("Regions (spatial domains)")]
    assert "What may drive it? P1 <b>T cells GENE50, GENE51 These" in opening
    assert "Regions: 1: <b>T cells 2: GENE9 high" in opening
    assert re.search(r"Region 1: <b>T cells \d+ spots Markers.{0,200} FactorsGENE50, GENE51", text)
    card = r"P1 <b>T cells GenesGENE0, .{0,40} Label fromGENE0, GENE2 Candidate regulatorsGENE50, GENE51 Stab"
    assert re.search(card, text)
    assert "P1 GENE0" not in text
    assert re.search(r"P2 GENE3, GENE4, GENE5 looks technical Genes", text)


def test_pairs_that_only_lead_one_programme_are_set_apart():
    results = in_memory(n_genes=24, programmes=4)
    members = results.table("programme_genes").groupby("programme")["gene"].agg(set)
    listed = listed_tables(results)
    for name, expected in (("pairs", False), ("leading_pairs", True)):
        pairs = listed[name].rows[["gene_a", "gene_b"]].to_numpy()
        assert {any(set(pair) <= own for own in members) for pair in pairs} == {expected}
    assert listed["pairs"].total + listed["leading_pairs"].total == len(results.table("coupled_pairs"))


def test_a_caution_stands_beside_the_result_that_gave_it(folder_v2, tmp_path):
    page = sv.pl.report(sv.load(folder_v2), tmp_path / "report.html").read_text(encoding="utf-8")
    parts = dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page, flags=re.S))
    for words, part in (("is very shallow", "findings"), ("genes tested vary in space", "checks")):
        assert [name for name, text in parts.items() if words in text] == [part]


def test_steps_that_are_off_are_a_sentence_and_edges_lead_in_their_place(tmp_path):
    report = build(tmp_path, programmes=None)
    opening = report.text[: report.text.index("How to read it")]
    assert "programmes was switched off (programmes.enabled)" in opening
    assert "coupled pairs was switched off (pairs.enabled)" in report.text
    best = report.results.calls.iloc[0]
    assert f"{best['gene_a']} with {best['gene_b']}" in opening
    assert not any(word in report.text for word in ["varimax", "marked direct", "Patients"])


def test_cells_are_called_cells_and_patients_without_conditions_share(tmp_path):
    patients = [("a", ""), ("b", ""), ("c", "")]
    text = build(
        tmp_path,
        cell_areas=[80],
        warnings=["78 spots"],
        patients=patients,
        sections="ABCDEFGHIJKLMNOP",
        side=4,
    ).text
    assert "256 cells from 16 sections of 3 patients" in text
    assert "78 cells" in text and "not made by two types of cell that touch" in text
    assert not re.search(r"\b[Ss]pots?\b", text)
    assert "Of 4 programmes, 2 are found in every patient, 3 in more than half, and 1 in at most one" in text
    assert "moderated" not in text and "differs between conditions" not in text


def test_every_figure_is_there_and_says_how_to_read_it(full):
    shown = re.findall(r"How to read it\. \w.{40,}? figures/(\w+)\.pdf", full.text)
    assert sorted(shown) == sorted(MADE_UP_FIGURES)


def test_the_same_results_give_the_same_page(full, tmp_path):
    write_report(full.results, full.folder / "figures", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == full.path.read_bytes()


def test_methods_follow_the_run_and_cite_only_what_it_used(full, tmp_path):
    settings = {"integration.method": "rpca", "network.selection": "ebic", "network.mu": 0.05, "network.q": 2}
    settings |= {"regions.method": "pam", "genes.method": "sparkx", "differential.enabled": False}
    other = build(
        tmp_path, sections="AB", without=OPTIONAL, settings=settings, facts={"through_orthologues": True}
    )
    for phrase in [
        "reciprocal PCA",
        "Hao Y",
        "extended BIC, with μ fixed",
        "Elem-2",
        "orthologues",
        "(PAM)",
        "log n + 4 log d",
    ]:
        assert phrase in other.text and phrase not in full.text
    for phrase in ["held-out spatial tiles", "Cable DM", "share of 14 refits", "Fisher's z"]:
        assert phrase in full.text and phrase not in other.text
    for phrase in ["Dray S", "Hennig C", "test of autocorrelation", "Smyth GK"]:
        assert phrase in full.text and phrase not in other.text
    assert f"a charge for each edge, {criteria._DEGREE_CHARGE:g} log(1 + degree)" in full.text
    assert "svgmrf 9.8.7" in full.text
    number = re.search(r"PHATE \(phate 6\.5\.4\) \[(\d+)\]", other.text)[1]
    assert f'id="reference-{number}">Moon KR' in other.path.read_text(encoding="utf-8")
    assert "test for differences was switched off" in other.text
    assert "Stability was not measured" in other.text


def test_empty_networks_are_said_to_be_empty(tmp_path):
    text = build(tmp_path, edges=0, programmes=0).text
    assert "No programme was found" in text and "No pair of genes is coupled" in text
    assert "The data supports no edge in any region" in text
    assert "No region has a hub" in text
    assert not re.search(r"\b(nan|None)\b(?! supports)", text)


def test_one_region_of_the_users_own_is_compared_with_nothing(tmp_path):
    text = build(tmp_path, regions=["tumour"], own_labels=True).text
    assert "Your labels give 1 region." in text
    assert not any(phrase in text for phrase in ["DeltaCon", "PHATE", "differ between regions", "Highest in"])


def test_no_difference_is_reported_as_such(tmp_path):
    text = build(tmp_path, settings={"differential.alpha": 1e-30, "programmes.alpha": 1e-30}).text
    assert "No edge differs between regions" in text
    assert "No strength differs between regions" in text
    assert "patchier in" not in text and ": partial correlation" not in text


def test_a_capped_table_says_so(tmp_path, monkeypatch):
    listings = PARTS["networks"].listings
    monkeypatch.setitem(listings, "edges", listings["edges"]._replace(cap=20))
    report = build(tmp_path, regions=[str(i) for i in range(26)], without=OPTIONAL, programmes=30)
    assert f"holds the 20 strongest of {len(report.results.edges):,} rows" in report.text


def test_a_heavy_figure_is_shrunk_to_a_bounded_size(tmp_path):
    report = build(tmp_path)
    before = report.path.stat().st_size
    noise = np.random.default_rng(0).integers(0, 256, (1000, 1000, 3), dtype=np.uint8)
    Image.fromarray(noise).save(tmp_path / "figures/regions.png", dpi=(150, 150), compress_level=0)
    write_report(report.results, tmp_path / "figures", report.path)
    assert report.path.stat().st_size - before < 1_100_000


def test_all_figures_together_keep_to_their_budget(full, monkeypatch):
    monkeypatch.setattr(images, "ALL_FIGURES_BYTES", 30_000)
    paths = {
        name: full.folder / "figures" / f"{name}.png" for name in ("depth_by_region", "degrees", "phate")
    }
    assert sum(path.stat().st_size for path in paths.values()) > 60_000
    assert sum(len(figure["src"]) for figure in images.embedded_figures(paths).values()) < 41_000
