import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.typed.gene_lists import GeneSet, read_gene_list, read_gmt
from tests.inputs.spellings import SPELLINGS, spelt

GENES = ["TF", "NKX2-1", "NA", "Sept2"]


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
        "007": GeneSet("réponse, early", frozenset(GENES)),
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
