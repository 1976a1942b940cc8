import json
from itertools import zip_longest

import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets
from tests.inputs.spellings import SPELLINGS, spelt

SETS = {
    "T cells": ["CD2", "CD3D", "CD3E", "TRAC"],
    "007": ["CA9", "TF"],
    "Réponse, early": ["EGR1", "FOS", "JUN"],
}
PAIRS = [[name, gene] for name, genes in SETS.items() for gene in genes]
COLUMNS = [list(row) for row in zip_longest(*SETS.values(), fillvalue="")]
FORMS = {
    "long.csv": [["set", "gene"], *PAIRS],
    "reversed.tsv": [["Gene Symbol", "score", "Cell type"], *([gene, "1", name] for name, gene in PAIRS)],
    "headless.tsv": PAIRS,
    "gene_first.tsv": [pair[::-1] for pair in PAIRS],
    "merged.csv": [["set", "gene"], *([name * (gene == SETS[name][0]), gene] for name, gene in PAIRS)],
    "joined.csv": [["cell type", "markers"], *([name, ", ".join(genes)] for name, genes in SETS.items())],
    "seurat.csv": [
        ["", "avg_log2FC", "p_val_adj", "cluster", "gene"],
        *([f"{gene}.1", "1.5", "1e-9", name, gene] for name, gene in PAIRS),
        ["ACTB", "-1.5", "0", "007", "ACTB"],
        ["MYC", "0.5", "0.7", "007", "MYC"],
    ],
    "wide.csv": [list(SETS), *COLUMNS],
    "wide_from_r.csv": [
        ["", *SETS],
        *([str(n), *(c or "NA" for c in row)] for n, row in enumerate(COLUMNS, 1)),
    ],
    "rows.csv": [[name, *genes] for name, genes in SETS.items()],
    "sets.gmt": [[name, "na", *genes] for name, genes in SETS.items()],
    "gmt.txt": [[name, "curated", *genes] for name, genes in SETS.items()],
    "sets.gmx": [list(SETS), ["x", "y", "z"], *COLUMNS],
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {name: sorted(own.genes) for name, own in read_gene_sets(tmp_path / name)[0].items()}

    return save_and_read


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(read, form):
    for spelling, how in SPELLINGS.items():
        assert read(form, spelt(FORMS[form], **how)) == SETS, spelling


def test_mappings_and_typed_lines(read):
    assert read("sets.json", json.dumps(SETS)) == SETS
    assert read("sets.yaml", "".join(f"{name}: [{', '.join(own)}]\n" for name, own in SETS.items())) == SETS
    assert read("sets.txt", "T cells: CD2, CD3D\nNO: CA9 TF\n") == {
        "T cells": ["CD2", "CD3D"],
        "NO": ["CA9", "TF"],
    }


def test_one_list_is_one_set(read):
    assert read("hypoxia.txt", "CA9\nVEGFA\n") == {"hypoxia": ["CA9", "VEGFA"]}
    assert read("sets.csv", "Hypoxic\nCA9\nVEGFA\n") == {"Hypoxic": ["CA9", "VEGFA"]}


def test_rows_and_columns_are_told_apart_for_genes_that_we_do_not_know(read):
    sets = {"first": ["zq1", "zq2"], "second": ["zq3", "zq4"]}
    assert read("wide.csv", "first,second\nzq1,zq3\nzq2,zq4\n") == sets
    assert read("rows.csv", "first,zq1,zq2\nsecond,zq3,zq4\n") == sets


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no sets"),
        ("set,gene\n", "no sets"),
        (",CD2,CD3D\n1,0.5,0.1\n2,0.2,0.9\n", "not understood: 'CD2', 'CD3D'"),
        ("Dear Ann, here is the list\nthat you asked for, with thanks\n", "gene sets|no sets"),
        ("set,gene\nA,2-Sep\n", "line 2 has '2-Sep'"),
        ("set,gene\n,CD2\n", "line 2 .* no name"),
        ("MYC,TP53\nFOS,JUN\n", "rows or its columns"),
        ('{"a": [', "not valid YAML"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("sets.csv", content)
