import re

import numpy as np
from PIL import Image

from svgmrf.report.figures import DRAW
from svgmrf.report.page import tables, write_report
from svgmrf.tables import read_table
from tests.report.building import HOSTILE_TEXT, build


def test_it_opens_with_findings_and_cautions_before_any_figure(full):
    opening = full.text[: full.text.index("How to read it")]
    edges = read_table(full.folder / "networks/edges.tsv")
    tests = read_table(full.folder / "compare/differential_edges.tsv")
    real = tests[(tests["adjusted_p"] < 0.05) & ~tests["depth_confounded"]]
    best = real.loc[real["difference"].abs().idxmax()]
    assert f"{len(edges)} edges" in opening
    assert f"{len(real.groupby(['gene_a', 'gene_b']))} gene pairs differ" in opening
    assert f"{best['gene_a']} with {best['gene_b']}" in opening
    assert f"Before you trust it {HOSTILE_TEXT} Spots are not patients" in opening


def test_every_figure_is_there_and_says_how_to_read_it(full):
    shown = re.findall(r"How to read it\. \w.{40,}? figures/(\w+)\.pdf", full.text)
    assert sorted(shown) == sorted(DRAW)


def test_the_same_results_give_the_same_page(full, tmp_path):
    write_report(full.results, full.folder / "figures", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == full.path.read_bytes()


def test_methods_follow_the_run_and_cite_only_what_it_used(full, tmp_path):
    settings = {"integration.method": "rpca", "network.selection": "ebic", "network.mu": 0.05, "network.q": 2}
    other = build(
        tmp_path, sections="AB", optional=set(), settings=settings, facts={"through_orthologues": True}
    )
    for phrase in ["reciprocal PCA", "Hao Y", "extended BIC, with μ fixed", "Elem-2", "orthologues"]:
        assert phrase in other.text and phrase not in full.text
    for phrase in ["held-out spatial tiles", "Cable DM", "share of 14 refits", "Fisher's z"]:
        assert phrase in full.text and phrase not in other.text
    assert "svgmrf 9.8.7" in full.text
    number = re.search(r"PHATE \(phate 6\.5\.4\) \[(\d+)\]", full.text)[1]
    assert f'id="reference-{number}">Moon KR' in full.path.read_text(encoding="utf-8")
    assert "test for differences was switched off" in other.text
    assert "Stability was not measured" in other.text


def test_empty_networks_are_said_to_be_empty(tmp_path):
    text = build(tmp_path, edges=0).text
    assert "the data supports no edge in any region" in text
    assert "No region has a hub" in text
    assert not re.search(r"\b(nan|None)\b(?! supports)", text)


def test_one_region_of_the_users_own_is_compared_with_nothing(tmp_path):
    text = build(tmp_path, regions=["tumour"], own_labels=True).text
    assert "Your labels give 1 region." in text
    assert not any(phrase in text for phrase in ["DeltaCon", "PHATE", "differ between regions"])


def test_no_difference_is_reported_as_such(tmp_path):
    text = build(tmp_path, settings={"differential.alpha": 1e-30}).text
    assert "No edge differs between regions" in text
    assert "strongest differences" not in text


def test_a_capped_table_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_EDGES", 20)
    report = build(tmp_path, regions=[str(i) for i in range(26)], optional=set())
    assert f"holds the 20 strongest of {len(report.results.edges):,} rows" in report.text


def test_a_heavy_figure_is_shrunk_to_a_bounded_size(tmp_path):
    report = build(tmp_path)
    before = report.path.stat().st_size
    noise = np.random.default_rng(0).integers(0, 256, (1000, 1000, 3), dtype=np.uint8)
    Image.fromarray(noise).save(tmp_path / "figures/regions.png", dpi=(150, 150), compress_level=0)
    write_report(report.results, tmp_path / "figures", report.path)
    assert report.path.stat().st_size - before < 850_000
