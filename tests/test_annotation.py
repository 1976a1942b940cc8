import threading

import gseapy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.errors import InputError
from svgmrf.inputs import annotation, enrichr
from svgmrf.inputs.annotation import match_genes
from svgmrf.inputs.user_files.gene_lists import GeneSet
from svgmrf.results.gene_lists import chosen_gene_sets

HUMAN = {"ENSG00000141510": "TP53", "ENSG00000019582": "CD74", "ENSG00000168385": "SEPT2"}
MOUSE = {"ENSMUSG00000059552": "Trp53", "ENSMUSG00000024610": "Cd74"}


def var_of(symbols):
    return pd.DataFrame({"symbol": symbols, "gene": symbols}, dtype=object)


def test_shipped_terms_hold_their_descendants_genes():
    sets = annotation.shipped_gene_sets()
    fibrils, matrix = sets["GO:0030199"], sets["GO:0030198"]
    assert fibrils.description == "collagen fibril organization"
    assert "COL1A1" in fibrils.genes
    assert fibrils.genes < matrix.genes
    assert "2022" in annotation.sources()


def test_shipped_transcription_factors():
    factors = annotation.shipped_transcription_factors()
    assert {"SOX2", "TP53", "ESR1"} <= factors
    assert not {"ACTB", "COL1A1"} & factors


@pytest.mark.parametrize(
    ("symbols", "species", "expected", "through_orthologues"),
    [
        (HUMAN, "human", {"TP53": "tp53", "CD74": "Cd74"}, False),
        (HUMAN, "human", {"TP53": "ENSG00000141510.17", "CD74": "ensg00000019582"}, False),
        (HUMAN, "human", {"SEPT2": "SEPTIN2"}, False),
        ({"SEPT4": "SEPT4", "TP53": "TP53"}, "human", {"SEPT4": "SEPTIN4", "TP53": "ENSG00000141510"}, False),
        ({"ENSG00000141510": "ENSG00000141510"}, "human", {"ENSG00000141510": "TP53"}, False),
        (MOUSE, "mouse", {"Trp53": "TP53", "Cd74": "ENSG00000019582"}, True),
        ({"Trp53": "Trp53"}, "mouse", {"Trp53": "TP53"}, True),
        (MOUSE, "mouse", {"Trp53": "Trp53", "Cd74": "cd74"}, False),
        ({"Trp53": "Trp53"}, "mouse", {"Trp53": "ENSMUSG00000059552"}, False),
        (MOUSE, "mouse", {"Trp53": "TRP53"}, False),
    ],
)
def test_spellings_match(symbols, species, expected, through_orthologues):
    match = match_genes(var_of(symbols), {*expected.values(), "ACTB"}, species)
    assert match == (expected, len(expected) / len(symbols), through_orthologues)


def test_an_alias_does_not_take_a_name_from_its_owner():
    assert match_genes(var_of({"a": "SEPT4", "b": "SEPTIN4"}), {"SEPTIN4"}, "human").names == {
        "SEPTIN4": "SEPTIN4"
    }


def test_a_known_id_overrules_an_alias():
    assert match_genes(var_of({"ENSG00000141510": "SEPT4"}), {"SEPTIN4"}, "human").names == {}


@given(st.sets(st.text(min_size=1)), st.sets(st.text()), st.sampled_from(["human", "mouse"]))
def test_any_text_matches_itself(symbols, others, species):
    var = var_of({symbol: symbol for symbol in symbols})
    assert match_genes(var, symbols | others, species).names == {symbol: symbol for symbol in symbols}


def test_enrichr_titles_are_split_into_id_and_name(monkeypatch):
    library = {"Wound Healing (GO:0042060)": ["FN1"], "Hypoxia": ["CA9", "VEGFA"]}
    monkeypatch.setattr(gseapy, "get_library", lambda name, **_: library)
    assert enrichr.enrichr_gene_sets("Some_Library") == {
        "GO:0042060": GeneSet("Wound Healing", {"FN1"}),
        "Hypoxia": GeneSet("Hypoxia", {"CA9", "VEGFA"}),
    }


def test_a_failed_download_is_an_input_error(monkeypatch):
    def fail(name, **_):
        raise ConnectionError("no route")

    monkeypatch.setattr(gseapy, "get_library", fail)
    with pytest.raises(InputError, match=r"Some_Library.*no route"):
        enrichr.enrichr_gene_sets("Some_Library")


def test_a_download_that_hangs_is_given_up(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(gseapy, "get_library", lambda name, **_: released.wait())
    monkeypatch.setattr(enrichr, "DEADLINE_S", 0.01)
    with pytest.raises(InputError, match="no answer within"):
        enrichr.enrichr_gene_sets("Some_Library")
    released.set()


def test_a_saved_library_is_read_without_its_dates(tmp_path):
    sets = {"GO:1": GeneSet("a, b", frozenset({"FN1", "2-SEP"})), "Hypoxia": GeneSet("", frozenset({"CA9"}))}
    path = tmp_path / f"Some_Library{enrichr.SAVED_ENDING}"
    enrichr.save_library(sets, path)
    sets["GO:1"] = GeneSet("a, b", frozenset({"FN1"}))
    assert chosen_gene_sets(str(path)) == (sets, "The Enrichr library Some_Library.")


def test_symbols_that_r_has_given_dots():
    dotted = var_of({name: name for name in ("HLA.DRA", "NKX2.1")})
    assert match_genes(dotted, {"HLA-DRA", "NKX2-1"}, "human").rate == 1
    assert annotation.standard_symbols(dotted, "human") == {"HLA.DRA": {"HLA-DRA"}, "NKX2.1": {"NKX2-1"}}


def test_a_vocabularys_species_is_decided_before_its_names_are_matched():
    mouse = var_of({name: name for name in ("Gstm5", "Gstm3", "Trp53", "H2-K1")})
    in_capitals = {"GSTM5", "GSTM3", "TRP53", "H2-K1"}
    assert match_genes(mouse, in_capitals, "mouse") == (
        {name: name.upper() for name in mouse.index},
        1,
        False,
    )
    assert match_genes(mouse, {"GSTM5", "GSTM3", "TP53", "HLA-A"}, "mouse").names["Gstm5"] == "GSTM3"
    human = var_of({"GSTM3": "GSTM3", "TP53": "TP53"})
    assert match_genes(human, in_capitals, "human") == ({"GSTM3": "GSTM5", "TP53": "TRP53"}, 1, True)
