import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets
from svgmrf.inputs.user_files.gene_lists import GeneSet, read_genes
from tests.inputs.spellings import SPELLINGS, spelt

GENES = ["TF", "NKX2-1", "NA", "Sept2"]


def read_gene_list(path):
    return read_genes(path)[0]


def read_gmt(path):
    return read_gene_sets(path.rename(path.with_suffix(".gmt")))[0]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "genes.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "genes.txt"

    return save


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "rows",
    [
        [[gene] for gene in GENES * 2],
        [["Gene Symbol"], *([gene] for gene in GENES)],
        [["score", "GENE"], *(["1", gene] for gene in GENES)],
        [["", "x"], *(["1", gene] for gene in GENES)],
        [GENES],
    ],
    ids=["lines", "header", "table", "R vector", "one line"],
)
def test_gene_list(saved, spelling, rows):
    assert read_gene_list(saved(spelt(rows, **SPELLINGS[spelling]))) == GENES


def test_gene_list_with_spaces_or_comments(saved):
    assert read_gene_list(saved(" ".join(GENES))) == GENES
    assert (
        read_gene_list(saved("# from Ann, Bo, Cy\nMy genes, final\nTF\n# more, later\nNKX2-1\n")) == GENES[:2]
    )


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_gmt(saved, spelling):
    rows = [["007", "réponse, early", *GENES], ["B/C", "", "TP53"], ["empty", "none"]]
    assert read_gmt(saved(spelt(rows, **SPELLINGS[spelling]))) == {
        "007": GeneSet("réponse, early", frozenset(GENES) - {"NA"}),
        "B/C": GeneSet("", frozenset(["TP53"])),
    }


def test_gmt_with_a_header_weights_and_joined_genes(saved):
    sets = read_gmt(saved("Name\tDescription\tGenes\nA\t\tTP53,1.0\tMYC,0.5\t\nB\tb\tTP53, MYC\n"))
    assert {name: entry.genes for name, entry in sets.items()} == {"A": {"TP53", "MYC"}, "B": {"TP53", "MYC"}}


@pytest.mark.parametrize(
    ("reader", "content", "cause"),
    [
        (read_gene_list, "gene\n", "no genes"),
        (read_gene_list, "TP53,1\nMYC,2", "several columns"),
        (read_gene_list, "TP53\n2-Sep", "line 2 has '2-Sep'"),
        (read_gmt, "TP53\nMYC", "no gene sets"),
        (read_gmt, "A\t\tTP53\nA\t\tMYC", "line 2 defines 'A' again"),
        (read_gmt, "A\t\tTP53\nB,b,MYC", "another separator"),
    ],
)
def test_refusals(saved, reader, content, cause):
    with pytest.raises(InputError, match=cause):
        reader(saved(content))


@pytest.mark.parametrize(
    "content",
    [
        '"initial_alias","converted_alias","name"\n"GO:1","ENSG1","ACTB"\n"x","None","None"\n"GO:1","ENSG2","GAPDH"',
        '"","p_val","avg_log2FC"\n"ACTB",0,1\n"GAPDH",0,2',
        ",names,scores\n0,ACTB,9\n1,GAPDH,8",
    ],
    ids=["g:Profiler", "Seurat", "scanpy"],
)
def test_other_tools_tables(saved, content):
    assert read_genes(saved(content)) == (["ACTB", "GAPDH"], [])


@pytest.mark.parametrize("total", ["Total", "TOTAL,2", "Grand Total;", "Total: 2 genes"])
@pytest.mark.parametrize("header", ["", "gene\n"])
def test_a_total_is_reported_as_no_gene(saved, header, total):
    genes, (warning,) = read_genes(saved(f"{header}SUMO1\nsum-1\n{total}\n"))
    assert genes == ["SUMO1", "sum-1"]
    assert f"{total!r}, is no gene" in warning
    assert list(read_gmt(saved("A\t\tTP53\nTotal\t\t1"))) == ["A"]
