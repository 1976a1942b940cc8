"""The shipped vocabulary and lists: their form, and their agreement with published ones."""

import pandas as pd

from benchmarks.names_published import factor_agreement, reference_labels, set_labels
from svgmrf.inputs.annotation import is_known_gene, shipped_transcription_factors, standard_symbols
from svgmrf.results.programmes.labels.vocabulary import shipped_vocabulary


def test_every_marker_is_a_current_symbol_and_every_broader_entry_exists():
    vocabulary = shipped_vocabulary()
    markers = sorted({gene for entry in vocabulary.values() for gene in entry.markers})
    var = pd.DataFrame({"symbol": markers, "gene": markers}, index=markers)
    human, mouse = standard_symbols(var, "human"), standard_symbols(var, "mouse")
    assert [
        gene for gene in markers if not is_known_gene(gene) or gene not in human[gene] | mouse[gene]
    ] == []
    assert {entry.within for entry in vocabulary.values()} <= {"", *vocabulary}
    assert not [
        label for label, entry in vocabulary.items() if entry.defining & entry.supporting or " + " in label
    ]


def test_the_narrow_list_of_factors_drops_enzymes_and_the_whole_one_stays():
    whole, narrow = shipped_transcription_factors("go"), shipped_transcription_factors("sequence_specific")
    assert len(whole) == 1430
    assert {"ENO1", "TSTD1", "PCBP1"} <= whole - narrow
    assert {"SOX2", "HIF1A", "STAT1", "TP63", "REST", "SPI1"} <= narrow < whole


def test_published_sets_and_labelled_cells_get_no_wrong_label(shared):
    rows = pd.DataFrame([*set_labels(shared / "data"), *reference_labels(shared / "data")])
    assert set(rows["Wrong"]) == {""}
    assert rows["Right"].sum() >= 0.75 * rows["Judged"].sum() > 75


def test_the_narrow_list_is_closer_to_the_published_factors(shared):
    whole, narrow = factor_agreement(shared / "data")
    assert narrow["Not published"] < min(0.02 * narrow["Factors"], whole["Not published"] / 2)
    assert narrow["Of the published"] > 0.8
