"""The views of a gene, a programme and a region, in a browser, against the result tables."""

from itertools import combinations

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

import svgmrf as sv
from tests.report.building import HOSTILE_GENES, HOSTILE_REGIONS, analysed_cohort, build


@pytest.fixture
def adata():
    return analysed_cohort()


def labelled(adata, label):
    return sv.get.programmes(adata).set_index("label").loc[label, "programme"]


def coloured(pixels):
    """Neither white, grey nor black."""
    return np.ptp(pixels, axis=2) > 40


@pytest.mark.parametrize(
    ("typed", "title"),
    [
        ("her2", "ERBB2"),
        ("PD L1", "CD274"),
        ("ENSG00000081237.5", "PTPRC"),
        ("CD45", "PTPRC"),
        ("MARKER1", "MARKER1"),
        ("Marker1", "Marker1"),
        ("region 007", "Region 007"),
        *((name.upper(), name) for name in HOSTILE_GENES.values()),
    ],
)
def test_a_name_leads_to_its_view(page, typed, title):
    assert page.search(typed) == title


def test_a_programme_is_found_by_its_name_and_a_doubt_or_a_slip_gets_a_choice(page, adata):
    assert page.search("macrophages") == f"{labelled(adata, 'Macrophages')} Macrophages"
    assert page.search("interferon") == f"{labelled(adata, 'Interferon response')} Interferon response"
    page.search("marker1")
    assert page.texts("#view li") == ["Marker1", "MARKER1"]
    page.search("postm")
    assert "Did you mean POSTN?" in page.texts("#view p")[0]
    assert page.search("<u id=injected>") == "“<u id=injected>”"
    assert page.texts("#injected, u") == []


def test_back_and_a_reload_return_to_the_same_place(page):
    page.go("programmes")
    assert page.run("return location.hash") == "#programmes" and page.run("return scrollY") > 100
    page.click("#here .card:last-of-type a.gene")
    title = page.texts("#view h2")
    assert title and page.find("#here").get_dom_attribute("hidden")
    page.browser.refresh()
    page.settle()
    assert page.texts("#view h2") == title and page.find("#view").is_displayed()
    page.browser.back()
    page.settle()
    assert not page.find("#view").is_displayed()
    assert page.run("return scrollY") > 100


def test_every_answer_is_what_the_result_tables_say(page, adata):
    def listed(answers, title, kind):
        return set(answers.get(title, {}).get(kind, []))

    def called(table):
        return table[table["adjusted_p"] < 0.05]

    members, regulators, links = (
        sv.get.programme_genes(adata),
        sv.get.regulators(adata),
        called(sv.get.links(adata)),
    )
    states, hubs = called(sv.get.states(adata)), sv.get.hubs(adata)
    assert all(map(len, [regulators, links, states, sv.get.targets(adata), hubs.query("is_specific")]))
    seen = []
    for programme in sv.get.programmes(adata)["programme"]:
        page.go(programme=programme)
        seen.append(answers := page.answers())
        assert answers["Genes"]["gene"] == list(members.query("programme == @programme")["gene"])
        assert answers["Factors that follow it"]["gene"] == list(
            regulators.query("programme == @programme")["gene"]
        )
        ends = links.query("programme_a == @programme or programme_b == @programme")[
            ["programme_a", "programme_b"]
        ]
        known = sv.get.targets(adata).query("programme == @programme")["factor"]
        assert answers.get("Factors by known targets", {"text": ""})["text"] == ", ".join(known)
        assert listed(answers, "States", "gene") == set(states.query("programme == @programme")["gene"])
        assert listed(answers, "Links", "programme") == set(ends.to_numpy().ravel()) - {programme}

    for region in HOSTILE_REGIONS:
        page.go(region=region)
        seen.append(answers := page.answers())
        assert answers["Markers"]["gene"] == list(sv.get.markers(adata).query("region == @region")["gene"])
        assert listed(answers, "Hubs", "gene") == set(hubs.query("region == @region and is_hub")["gene"])
        assert listed(answers, "Specific hubs", "gene") == set(
            hubs.query("region == @region and is_specific")["gene"]
        )

    for pair in combinations(HOSTILE_REGIONS, 2):
        page.go(region=pair[1], with_=pair[0])
        seen.append(answers := page.answers())
        own = called(sv.get.differential_programmes(adata)).query("region_a in @pair and region_b in @pair")
        assert listed(answers, "Varies more", "programme") == set(own["programme"])
        own = states.query("region_a in @pair and region_b in @pair")
        assert listed(answers, "States", "gene") == set(own["gene"])
        (differs,) = sv.get.deltacon(adata).query("region_a in @pair and region_b in @pair")["differs"]
        assert answers["Whole networks"]["text"].startswith("The networks differ") == differs

    for gene in ("SPI1", "POSTN", "ISG15", HOSTILE_GENES["C1QC"]):
        page.go(gene=gene)
        seen.append(answers := page.answers())
        assert listed(answers, "Follows", "programme") == set(members.query("gene == @gene")["programme"])
        assert listed(answers, "May regulate", "programme") == set(
            regulators.query("gene == @gene")["programme"]
        )
        assert listed(answers, "Hub in", "region") == set(hubs.query("gene == @gene and is_hub")["region"])

    page.go(programme=links["programme_a"].iloc[0], with_=links["programme_b"].iloc[0])
    seen.append(answers := page.answers())
    assert answers["Whole tissue"]["text"].startswith(f"{links['partial'].iloc[0]:.2f}, at adjusted p")
    # A column that a phrase names, and its table lacks, would show as one of these.
    texts = [answer["text"] for answers in seen for answer in answers.values()]
    assert [text for text in texts if any(word in text for word in ("–", "NaN", "undefined", "null"))] == []


def test_a_true_difference_between_paired_conditions_is_stated_with_its_size_and_direction(page, adata):
    page.go(programme=labelled(adata, "Interferon response"))
    sentences = sorted(page.answers()["Between conditions"]["text"].splitlines())
    tests = sv.get.programme_tests(adata).query("adjusted_p < 0.05 and measure == 'level'")
    assert len(sentences) == len(tests) == 2
    for test in tests.itertuples():
        way = "higher" if test.condition_a == "treated" else "lower"
        fold = 2 ** abs(test.effect)
        assert fold == pytest.approx(4, rel=0.3)
        said = f"Its level is {fold:.2g}× {way} in {test.condition_a} than in {test.condition_b}"
        assert f"{said} (3 against 3 patients)" in sentences
    page.go(programme=labelled(adata, "Macrophages"))
    assert page.answers()["Between conditions"]["text"] == "Nothing significant, in 6 tests"


def test_a_state_is_stated_in_the_planted_direction_whichever_region_is_chosen_first(page):
    _, poor, rich = HOSTILE_REGIONS
    for first, second in [(poor, rich), (rich, poor)]:
        page.go(region=first, with_=second)
        assert page.answers()["States"]["text"].endswith(f"Fibroblasts: more POSTN in {rich} than in {poor}")


def test_a_genes_numbers_are_those_of_its_counts(page, adata):
    page.go(gene="ERBB2")
    first = adata[adata.obs["region"] == HOSTILE_REGIONS[0]]
    level = 1e4 * first[:, "ERBB2"].X.sum() / first.X.sum()
    assert page.answers()["By region"]["text"].startswith(
        f"Region 007: {level:.2f} per 10,000, in 100% of spots"
    )
    page.go(gene="PTPRC")
    assert page.texts("#view .absent") == ["It was measured, but no spot has a count of it."]


def test_one_section_of_a_cohort_can_be_seen_large(page):
    page.go(gene="ERBB2")
    ActionChains(page.browser).move_to_element(page.find("#view canvas")).click().perform()
    page.wait(lambda: "section=" in page.browser.current_url)
    page.settle()
    assert page.find("#view select").get_property("value") == "p10 1"


def test_a_network_is_searched_and_says_what_a_gene_is_joined_to(page, adata):
    page.go(region=HOSTILE_REGIONS[1])
    whole = page.pixels("#network canvas")
    assert coloured(whole).mean() > 0.002
    page.type("#network input", "isg15" + Keys.ENTER)
    page.wait(lambda: "find=" in page.browser.current_url)
    page.settle()
    tie = sv.get.members(adata).query("gene == 'ISG15' and region == @HOSTILE_REGIONS[1]").iloc[0]
    said = f"ISG15 is joined to {tie['programme']} Interferon response ({tie['weight']:.2f})"
    assert page.texts(".ties")[0].startswith(said)
    assert not np.array_equal(page.pixels("#network canvas"), whole)
    page.go(region=HOSTILE_REGIONS[1], find="CD45")
    assert page.texts(".ties") == ["“CD45” has no edge in this region's network."]


def test_cells_without_a_programme_have_maps_that_show_rare_cells_and_zoom(reader, plain):
    reader.open(plain)
    assert "No programme was found" in reader.texts("#findings")[0]
    reader.go(gene="G1")
    high = coloured(reader.pixels()[50:-100])
    middle = high.shape[1] // 2
    assert high[:, : middle - 30].mean() > 0.1 and not high[:, middle + 30 :].any()
    reader.go(gene="G0")
    assert 0.001 < coloured(reader.pixels()[50:-100]).mean() < 0.02
    reader.go(gene="G1")
    canvas = reader.find("#view canvas")
    ActionChains(reader.browser).move_to_element_with_offset(canvas, -200, 0).double_click().perform()
    assert coloured(reader.pixels()[50:-100])[:, middle + 30 :].mean() > 0.1
    reader.go(region="left", with_="right")
    assert "G1" in reader.answers()["Markers"]["gene"]


def test_the_views_work_on_the_results_of_every_release(reader, released_folder):
    adata = sv.load(released_folder)
    reader.open(build(released_folder, adata))
    edge = sv.get.edges(adata).iloc[0]
    reader.go(gene=edge["gene_a"])
    assert edge["gene_b"] in reader.answers()["Partners"]["gene"]
    reader.go(region=edge["region"], find=edge["gene_a"])
    assert edge["gene_b"] in reader.texts(".ties .gene")
    first, second, *_ = sv.get.spots(adata)["region"].unique()
    reader.go(region=first, with_=second)
    assert "DeltaCon similarity" in reader.answers()["Whole networks"]["text"]
