"""Every card of the chapters, and every sentence of the first screen, against the table of its result."""

import pytest

import svgmrf as sv
from svgmrf.report.notebook import checked_results
from tests.report.building import analysed_cohort, build

CARDS = """
const named = (node, kind) => [...node.querySelectorAll(`a.${kind}`)]
  .map((link) => new URLSearchParams(link.hash.slice(1)).get(kind));
const read = (node) => ({text: node.textContent.replace(/\\s+/g, " ").trim(), gene: named(node, "gene"),
  programme: named(node, "programme"), region: named(node, "region")});
return [...document.querySelectorAll(arguments[0])].map((card) => {
  const rows = {};
  let title;
  for (const node of card.querySelectorAll("dt, dd")) {
    if (node.matches("dt")) title = node.textContent || title;
    else (rows[title] ??= []).push(...(node.querySelector("div") ? [...node.children] : [node]).map(read));
  }
  return {...read(card.querySelector("h4") ?? card), rows};
});
"""


def check_region_cards(reader, results):
    cards = reader.run(CARDS, "#here .card:not(.mapped)")
    assert [card["region"] for card in cards] == [[region] for region in results.regions]
    for region, card in zip(results.regions, cards, strict=True):
        assert f"{(results.tissue.spots['region'] == region).sum():,} spots" in card["text"]
        markers = results.markers.query("region == @region").sort_values("rank")["gene"]
        assert card["rows"]["Markers"][0]["gene"] == list(markers[:6])
        raised = "".join(results.table("region_names").query("region == @region")["programmes"]).split(";")
        shown = card["rows"].get("High in", [])
        assert [row["programme"][0] for row in shown] == [own for own in raised[: max(len(shown), 1)] if own]
        for row in shown:
            factors = results.table("regulators").query("programme in @row['programme']")["gene"]
            assert row["gene"] == list(factors[: len(row["gene"])])
    return len(cards)


def check_programme_cards(reader, results):
    cards = reader.run(CARDS, "#here .card.mapped")
    summary = results.table("programmes").set_index("programme")
    assert sorted(card["programme"][0] for card in cards) == sorted(summary.index)
    for card in cards:
        own, (genes,) = summary.loc[card["programme"][0]], card["rows"]["Genes"]
        assert genes["gene"] == own["genes"].split(";")[:8]
        assert genes["text"].endswith(f"and {own['n_genes'] - 8:.0f} more") == (own["n_genes"] > 8)
        assert float(card["rows"]["Stability"][0]["text"].strip("%over ")) == pytest.approx(
            100 * own["stability"], abs=1
        )
    return len(cards)


def check_network_cards(reader, results):
    cards, n_hubs = reader.run(CARDS, "#networks .card"), 0
    for card in cards:
        (region,), rows = card["region"], card["rows"]
        assert f"{(results.edges['region'] == region).sum():,}" in rows["Edges"][0]["text"].split()
        hubs = results.hubs.query("region == @region and is_hub").set_index("gene")
        for title in ("Hubs", "Specific hubs"):
            for row in rows.get(title, []):
                own = hubs.loc[row["gene"]]
                assert title == "Hubs" or own["is_specific"].all()
                assert set(own["programme"]) - {""} == set(row["programme"])
                assert row["text"].count("fragile") == (own["stability"] < 0.8).sum()
                n_hubs += len(own)
        for row in rows.get("Their role", []):
            term = results.go.query("region == @region and adjusted_p < 0.05").set_index("term")["genes"]
            assert set(row["gene"]) <= set(term[row["text"].partition(":")[0]].split(";"))
    assert n_hubs
    return len(cards)


def check_cards(reader, results):
    checked = [
        check(reader, results) for check in (check_region_cards, check_programme_cards, check_network_cards)
    ]
    assert sum(checked) == len(reader.texts(".card")), "a kind of card has no check"


def test_every_card_agrees_with_its_table(page, full):
    check_cards(page, full.results)


def test_so_does_every_card_of_the_papers_model(reader, folder_v3):
    report = build(folder_v3, sv.load(folder_v3))
    reader.open(report)
    check_cards(reader, report.results)


def test_the_first_screen_says_what_was_planted(page):
    page.go("findings")
    assert "Your labels give 3 regions. They hold 6 stable gene programmes" in page.texts(".lead")[0]
    drivers = {row["text"].split()[1]: row["text"] for row in page.run(CARDS, "#findings .drivers li")}
    assert "PRRX1" in drivers["Fibroblasts"] and "STAT1" in drivers["Interferon"]
    assert "Fibroblasts express more POSTN" in page.texts("#findings .differences li")[0]
    conditions = page.texts("#findings .patients li")
    assert any("Interferon response is" in text for text in conditions)
    for text in conditions:
        assert "higher in treated than" in text or "than in treated (3 patients, each in both)" in text


def test_a_mark_goes_wherever_the_name_goes(reader, tmp_path):
    results = checked_results(analysed_cohort(), "regions", None)
    summary = results.table("programmes")
    marked = summary.loc[summary["label"] == "Fibroblasts", "programme"].item()
    summary.loc[summary["programme"] == marked, ["stability", "flag"]] = [0.1, "technical"]
    reader.open(build(tmp_path, results))
    for route in ({"gene": "POSTN"}, {"programme": marked}, {"region": "007", "with_": "腫瘍"}):
        reader.go(**route)
        text = reader.texts("body > main")[0]
        assert (
            text.count(f"{marked} Fibroblasts")
            == text.count(f"{marked} Fibroblasts unstable, technical")
            > 10
        )
