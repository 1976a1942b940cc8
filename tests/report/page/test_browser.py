import json

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

from svgmrf.tables import read_table
from tests.report.building import HOSTILE_GENES, HOSTILE_REGIONS, HOSTILE_TEXT, build
from tests.report.synthetic import OPTIONAL

EDGES = "[data-table=edges]"


def find(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector)


def click(browser, selector):
    target = find(browser, selector)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", target)  # clear of the menu bar
    target.click()


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent || node.value)",
        selector,
    )


def visit(browser, report):
    browser.get(report.path.as_uri())
    WebDriverWait(browser, 120, poll_frequency=0.1).until(lambda _: find(browser, "#gene-input").is_enabled())


def retype(field, text):
    field.send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text)


def ask(browser, text):
    retype(find(browser, "#gene-input"), text + Keys.ENTER)
    return texts(browser, "#gene-answer")[0]


@pytest.fixture
def page(browser, full):
    if browser.current_url != full.path.as_uri():
        visit(browser, full)
    yield browser
    assert browser.get_log("browser") == []


def test_the_page_loads_nothing_but_itself(page, full):
    events = [json.loads(entry["message"])["message"] for entry in page.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    urls = {request["request"]["url"] for request in sent if request["documentURL"] == full.path.as_uri()}
    assert {url for url in urls if not url.startswith("data:")} == {full.path.as_uri()}
    assert "default-src 'none'" in find(page, "meta[http-equiv]").get_attribute("content")
    assert page.execute_script("return [...document.images].every((image) => image.naturalWidth > 300)")


@pytest.mark.parametrize("gene", [HOSTILE_GENES[i] for i in (1, 3, 5)])
def test_the_explorer_lists_each_regions_neighbours_in_any_letter_case(page, full, gene):
    assert ask(page, gene.swapcase()).startswith(gene)
    edges = read_table(full.folder / "networks/edges.tsv").query("gene_a == @gene or gene_b == @gene")
    assert len(edges)
    for i, region in enumerate(HOSTILE_REGIONS):
        own = edges[edges["region"] == region]
        partners = own["gene_a"].where(own["gene_a"] != gene, own["gene_b"])
        assert sorted(texts(page, f"#gene-neighbours .region-{i} .gene")) == sorted(partners)


def greens(page):
    """The most green in the left quarter of the first map, and in its right half."""
    return page.execute_script(
        """const map = document.querySelector("#gene-maps canvas");
        const row = map.getContext("2d").getImageData(0, map.height * 0.47, map.width, 1).data;
        const green = (from, to) => Math.max(...row.filter((_, i) => i % 4 === 1).slice(from, to));
        return [green(0, map.width * 0.25), green(map.width * 0.5, map.width)];"""
    )


def test_the_map_is_bright_where_the_gene_is_expressed(page):
    assert "ENSG00006" in ask(page, "MARKER1")
    assert ask(page, "ensg00000").startswith("Marker1")
    left, right = greens(page)
    assert left > 200 and right < 30


def test_a_gene_shows_its_programmes_and_partners_and_a_programme_its_map(page, full):
    gene = HOSTILE_GENES[3]
    ask(page, gene)
    pairs = read_table(full.folder / "networks/coupled_pairs.tsv").query("gene_a == @gene or gene_b == @gene")
    partners = list(pairs["gene_a"].where(pairs["gene_a"] != gene, pairs["gene_b"]))
    assert [chip.split()[0] for chip in texts(page, "#gene-company .programme")] == ["P2", "P1"]
    assert sorted(texts(page, "#gene-company dd:last-child .gene")) == sorted(partners) != []
    edges = read_table(full.folder / "networks/edges.tsv").query("gene_a == @gene or gene_b == @gene")
    assert len(texts(page, "#gene-neighbours .direct")) == edges["direct"].sum() > 0
    click(page, "#findings img[data-programme=P1]")
    assert texts(page, "#gene-company .gene") == HOSTILE_GENES[:4]
    red, blue = greens(page)
    assert red < 30 < blue


def test_the_answers_are_on_the_first_screen(page):
    bottoms = page.execute_script(
        "return [...document.querySelectorAll('.answers :is(h2, img, li)')]"
        ".map((node) => node.getBoundingClientRect().bottom + scrollY)"
    )
    assert len(bottoms) > 10 and max(bottoms) < 860


def test_a_gene_outside_the_networks_gets_a_reason_and_a_slip_gets_suggestions(page):
    assert "not in the networks: it shows no clear spatial pattern (adjusted p 0.62)" in ask(page, "gene59")
    assert "Did you mean Marker1, MARKER1?" in ask(page, "markr1")
    assert texts(page, "#gene-suggestions option") == ["Marker1", "MARKER1"]
    click(page, "#gene-answer .gene")
    assert texts(page, "#gene-answer")[0].startswith("Marker1 (ENSG00000) is joined to")


def test_tables_sort_search_and_page(page, full):
    edges = read_table(full.folder / "networks/edges.tsv")
    click(page, f"{EDGES} summary")

    def shown():
        return [float(text.replace("−", "-")) for text in texts(page, f"{EDGES} td:nth-child(4)")]

    values = sorted(edges["partial_correlation"])
    click(page, f"{EDGES} th:nth-child(4) button")
    assert shown() == values[::-1][:15]
    click(page, f"{EDGES} th:nth-child(4) button")
    click(page, f"{EDGES} .controls button:last-child")
    assert shown() == values[15:30]
    retype(find(page, f"{EDGES} input"), "region 007 =1+")
    wanted = edges[(edges["region"] == "007") & (edges[["gene_a", "gene_b"]] == "=1+1").any(axis=1)]
    assert shown() == sorted(wanted["partial_correlation"]) != []


def test_names_stay_text(page):
    assert "<u id=injected>" in ask(page, "<u id=injected>")
    ask(page, HOSTILE_GENES[1])
    assert page.title == HOSTILE_TEXT
    assert texts(page, "h1, .cautions li") == [HOSTILE_TEXT] * 2
    assert texts(page, "#gene-neighbours h4") == ["Region 007", *HOSTILE_REGIONS[1:]]
    assert texts(page, "#injected, u, td i, h4 b, figcaption i, header i") == []


def test_a_run_with_no_selected_gene_still_answers(page, tmp_path):
    report = build(tmp_path, selected=False, regions=["1"], without=OPTIONAL)
    visit(page, report)
    assert "there are no networks to show" in report.text
    assert "not in the networks" in ask(page, "gene1")
