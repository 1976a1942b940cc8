import pandas as pd

import svgmrf as sv
from svgmrf.results.networks.signals import pairs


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
