import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.results.networks.signals import pairs as module
from svgmrf.results.networks.signals.candidates import carried_loadings, signal_table
from svgmrf.results.networks.signals.pairs import known_pairs

GENES = ["CXCL12", "COL1A1", "CXCR4", "ITGA2", "ITGB1", "ITGAV", "my_gene", "FAINT"]
LOADINGS = pd.DataFrame(
    {"P1": [0.7, 0.8, 0, 0, 0.3, 0, 0.5, 0.05], "P2": [0.1, 0, 0.6, 0.2, 0.4, 0.02, 0, 0], "P3": 0.0}, GENES
)
EXPECTED = [["P1", "P2", "CXCL12", "CXCR4"], ["P1", "P2", "COL1A1", "ITGA2_ITGB1"]]


def signals(given, links=(("P2", "P1"),), genes=GENES, species="human"):
    var = pd.DataFrame({"gene": genes, "symbol": genes}, genes)
    carried = carried_loadings(LOADINGS.set_axis(genes), {}, 4000)
    return signal_table(links, carried, known_pairs(given, species), var, species)[0]


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "pairs.txt").write_bytes(text.encode(encoding))
    return tmp_path / "pairs.txt"


@pytest.mark.parametrize(
    "text",
    [
        "ligand\treceptor\nCXCL12\tCXCR4\nCOL1A1\tITGA2_ITGB1\nCOL1A1\tITGAV_ITGB1\nFAINT\tCXCR4\nCXCL12\tCXCR4\n",
        "My pairs\r\n\r\nReceptor;Ligand\r\ncxcr4;cxcl12\r\nITGA2 + ITGB1;COL1A1\r\nTotal;2\r\n",
        '"","ligand","receptor","ligand.symbol","receptor.symbol"\n"1","x","y","CXCL12","CXCR4"\n'
        '"2","x","y","COL1A1","ITGA2, ITGB1"\n',
        "source,target,source_genesymbol,target_genesymbol\nP4,P6,CXCL12,CXCR4\nP0,P1,COL1A1,COMPLEX:ITGA2_ITGB1\n",
        "ligand,ligand_complex,receptor,receptor_complex\nCXCL12,CXCL12,CXCR4,CXCR4\nCOL1A1,COL1A1,ITGA2,ITGA2_ITGB1\n",
        "ligand,receptor,ligand_complex\nCXCL12,CXCR4,\nCOL1A1,ITGA2_ITGB1,\nCOL1A1,ITGA2_UNKNOWN,\n",
        "from to\nCXCL12 CXCR4\nCOL1A1 ITGA2&ITGB1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_reads_alike_as_people_save_it(tmp_path, text, encoding):
    table = signals(saved(tmp_path, text, encoding))
    assert table.iloc[:, :4].to_numpy().tolist() == EXPECTED
    assert table["receptor_loading"].tolist() == [0.6, 0.2]


def test_only_linked_programmes_have_signals():
    assert signals(pd.DataFrame({"ligand": ["CXCL12"], "receptor": ["CXCR4"]}), [("P1", "P3")]).empty


def test_an_underscore_in_a_measured_name_joins_no_complex():
    given = pd.DataFrame({"ligand": ["my_gene_COL1A1"], "receptor": ["CXCR4"], "is_ppi": [False]})
    assert signals(given)[["ligand", "small_molecule"]].to_numpy().tolist() == [["my_gene_COL1A1", True]]


def test_human_pairs_serve_for_mouse():
    given = pd.DataFrame({"ligand": ["CXCL12"], "receptor": ["CXCR4"]})
    table = signals(given, genes=[gene.capitalize() for gene in GENES], species="mouse")
    assert table[["ligand", "receptor"]].to_numpy().tolist() == [["Cxcl12", "Cxcr4"]]


def test_cellchat_spells_out_a_complex_in_another_column(tmp_path):
    text = "ligand,receptor,interaction_name_2\nTGFB1,TGFbR1_R2,TGFB1 - (TGFBR1+TGFBR2)\n"
    assert known_pairs(saved(tmp_path, text), "human").pairs[0][:2] == (("TGFB1",), ("TGFBR1_TGFBR2",))


def test_half_a_pair_is_left_out_with_a_warning(tmp_path):
    known = known_pairs(saved(tmp_path, "ligand,receptor\nCXCL12,CXCR4\n,ACKR3\nCCL5,NA\n"), "human")
    assert len(known.pairs) == 1
    assert "'3', '4'" in known.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("CXCL12\tCXCR4\n", "no header"),
        ("ligand,receptor\n", "no rows"),
        ("ligand,receptor\nCXCL12,\n", "no row has both"),
        ("ligand,receptor\n2-Sep,CXCR4\n", "into a date"),
    ],
)
def test_a_file_that_is_no_list_of_pairs_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        known_pairs(saved(tmp_path, text), "human")


@pytest.mark.skipif(module.liana_resource() is None, reason="LIANA is not installed")
def test_lianas_resource_is_the_default():
    assert {tuple(row) for row in EXPECTED} <= {tuple(row) for row in signals(None).iloc[:, :4].to_numpy()}
    assert module.Pair(("Cxcl12",), ("Cxcr4",)) in known_pairs(None, "mouse").pairs
