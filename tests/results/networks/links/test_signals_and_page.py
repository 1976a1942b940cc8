import pandas as pd
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

import svgmrf as sv
from svgmrf.report import catalogue
from svgmrf.report.page import write_report
from svgmrf.report.results import Results
from svgmrf.report.source import Source
from svgmrf.results.networks.signals import pairs
from tests.report.conftest import browser  # noqa: F401


def test_the_pairs_of_linked_programmes_are_listed(rewired):
    adata, genes = rewired.adata.copy(), rewired.members
    linked = [(genes[0][0], genes[1][0]), (genes[3][0], f"{genes[2][0]}_{genes[2][1]}")]
    others = [(genes[0][0], genes[6][0]), (genes[0][0], genes[0][1]), (genes[0][0], f"{genes[1][0]}_G0259")]
    sv.tl.signals(adata, pairs=pd.DataFrame(linked + others, columns=["ligand", "receptor"]))
    signals, number = sv.get.signals(adata), rewired.numbers(sv.get.programme_genes(adata))
    found = {(number[a], number[b], *pair) for a, b, *pair in signals.iloc[:, :4].to_numpy()}
    assert found == {(0, 1, *linked[0]), (3, 2, *linked[1])}


def test_without_a_list_one_sentence_says_how_to_get_it(rewired, monkeypatch, caplog):
    monkeypatch.setattr(pairs, "liana_resource", lambda: None)
    assert sv.get.signals(sv.tl.signals(rewired.adata, copy=True)).empty
    assert "pip install liana" in caplog.text


def test_a_list_that_matches_no_gene_is_not_silent(rewired, caplog):
    sv.tl.signals(rewired.adata, pairs=pd.DataFrame({"ligand": ["CXCL12"], "receptor": ["CXCR4"]}), copy=True)
    assert "None of the 1 pairs" in caplog.text


def test_choosing_a_link_shows_its_two_programmes_and_its_signals(rewired, browser, tmp_path, monkeypatch):  # noqa: F811
    adata, genes = rewired.adata.copy(), rewired.members
    sv.tl.signals(adata, pairs=pd.DataFrame({"ligand": [genes[0][0]], "receptor": [genes[1][0]]}))
    sender, receiver = sv.get.signals(adata).loc[0, ["sender", "receiver"]]
    monkeypatch.setattr(catalogue, "figure_names", lambda _: [])
    write_report(Results(Source(adata)), tmp_path, tmp_path / "report.html", beside_files=False)
    browser.get((tmp_path / "report.html").as_uri())
    WebDriverWait(browser, 60, 0.1).until(lambda _: browser.find_element(By.ID, "gene-input").is_enabled())

    assert len(browser.find_elements(By.CSS_SELECTOR, "#findings .link-network")) == 3
    assert len(browser.find_elements(By.CSS_SELECTOR, ".link-line.differs")) == 2 * 4
    line = f".link-line:is([data-link='{sender} {receiver}'], [data-link='{receiver} {sender}'])"
    browser.execute_script("document.querySelector(arguments[0]).focus()", line)
    ActionChains(browser).send_keys(Keys.ENTER).perform()
    detail = browser.find_element(By.CLASS_NAME, "link-detail")
    assert len(detail.find_elements(By.TAG_NAME, "canvas")) == 2
    assert f"{sender} {genes[0][0]} → {genes[1][0]} {receiver}" in detail.text
    assert browser.get_log("browser") == []
