"""The tables of well-known tools give the raised, significant genes; other numbers stop the reading."""

import json

import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.gene_sets import read_gene_sets

UP, DOWN, FLAT = ["CD2", "CD3D", "CD3E"], ["C1QA", "C1QB", "C1QC"], ["DCN", "LUM", "ACTB"]
GENES = UP + DOWN + FLAT
EFFECT, P = [2.0, 2.1, 2.2, -2.0, -2.1, -2.2, 0.1, 0.2, 0.3], [1e-9] * 6 + [0.5, 0.6, None]
OTHER = [0.1 * number for number in range(1, 10)]
# The genes' heading, or None for row names; then the effect, the adjusted p, and the other numbers.
TOOLS = {
    "Seurat": (None, "avg_log2FC", "p_val_adj", "pct.1 pct.2"),
    "Seurat 2": ("gene", "avg_diff", "p_adj", "power"),
    "scanpy": ("names", "logfoldchanges", "pvals_adj", "scores pct_nz_group"),
    "scran": (None, "summary.logFC", "FDR", "Top logFC.2 logFC.3"),
    "presto": ("feature", "logFC", "padj", "avgExpr statistic auc pct_in pct_out"),
    "limma": (None, "logFC", "adj.P.Val", "AveExpr t B"),
    "edgeR": (None, "logFC", "FDR", "logCPM F"),
    "DESeq2": (None, "log2FoldChange", "padj", "baseMean lfcSE stat"),
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, name="mine.csv", **options):
        text = content if isinstance(content, str) else content.to_csv(**options)
        (tmp_path / name).write_text(text)
        sets, warnings = read_gene_sets(tmp_path / name)
        return {name: sorted(own.genes) for name, own in sets.items()}, " ".join(warnings)

    return save_and_read


@pytest.mark.parametrize("tool", TOOLS)
def test_tests_for_markers(read, tool):
    genes, effect, p, others = TOOLS[tool]
    table = pd.DataFrame({effect: EFFECT, p: P, **dict.fromkeys(others.split(), OTHER)}, GENES)
    table = table if genes is None else table.reset_index(names=genes)
    for options in ({}, {"sep": ";", "decimal": ","}, {"sep": "\t", "index_label": False, "na_rep": "NA"}):
        sets, warnings = read(table, **options)
        assert sets == {"mine": UP}
        assert "6 rows" in warnings
    both = pd.concat([table.assign(cluster=0), table.assign(cluster=1, **{effect: -table[effect]})])
    assert read(both)[0] == {"0": UP, "1": DOWN}


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"Module": [1] * 3 + [2] * 3 + [-1] * 3}, "12"),
        ({"Module": [1.0] * 3 + [2.0] * 3 + [None] * 3}, "12"),
        ({"gene_name": GENES, "module": [*"aaabbb"] + ["grey"] * 3, "kME_a": OTHER}, "ab"),
        ({"gene": GENES, "module": [*"111222000"], "color": [*"rrrbbb"] + ["grey"] * 3}, "12"),
    ],
)
def test_modules(read, columns, names):
    sets, warnings = read(pd.DataFrame(columns, GENES))
    assert sets == dict(zip(names, [UP, DOWN], strict=True))
    assert "3 genes" in warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"direction": ["up"] * 3 + ["down"] * 3},
        {"effect": ["Upregulated"] * 3 + ["Downregulated"] * 2 + ["NS"]},
        {"sign": [1] * 3 + [-1] * 3},
        {"weight": EFFECT[:6]},
        {"gene": [f"{gene}+" for gene in UP] + [f"{gene}-" for gene in DOWN]},
    ],
)
def test_signed_signatures(read, columns):
    sets, warnings = read(pd.DataFrame({"signature": "Inflamed", "gene": UP + DOWN} | columns), index=False)
    assert sets == {"Inflamed": UP}
    assert "down" in warnings


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"set": "a", "gene": GENES, "enrichment": OTHER}, "not understood: 'enrichment'"),
        ({"set": "a", "gene": GENES, "keep": [True, False, True] * 3}, "not understood: 'keep'"),
        ({"tumour": OTHER, "stroma": EFFECT}, "not understood: 'tumour', 'stroma'"),
        ({"logFC": EFFECT, "FDR": P, "lfsr": OTHER}, "not understood: 'lfsr'"),
        ({"gene": GENES, "logFC": EFFECT, "contrast": [*"aaabbbccc"]}, "whether 'contrast' names sets"),
        ({"gene": GENES, "cluster": [*"aaabbbccc"], "cell_type": [*"xxxxxxyyy"]}, "'cell_type', 'cluster'"),
        ({"module": [*"000111222"]}, "module 0"),
        ({"logFC": [-1] * 9}, "none of its genes is raised"),
    ],
)
def test_a_second_reading_stops(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(pd.DataFrame(columns, GENES))


def test_a_ranking_of_all_genes_is_no_set(read):
    genes = [f"RPL{number}" for number in range(3, 42)]
    with pytest.raises(InputError, match="identical"):
        read(pd.DataFrame({"T": genes, "other": genes[::-1]}))


def test_words_in_a_name_or_a_description_mean_nothing(read):
    rows = [["Total T cells", "The genes of this type of cell", *UP], ["Sum of C1Q", "a set", *DOWN]]
    for name in ("sets.gmt", "sets.txt"):
        found = read("".join("\t".join(row) + "\n" for row in rows), name)[0]
        assert found == {"Total T cells": UP, "Sum of C1Q": DOWN}
    assert read("set,gene\nTotal T cells,CD2\nTotal,1\n")[0] == {"Total T cells": ["CD2"]}


@pytest.mark.parametrize("name", ["sets.json", "sets.yaml"])
def test_nested_sets_are_refused(read, name):
    with pytest.raises(InputError, match="nested"):
        read(
            ('{"a": ' if "json" in name else "a: ") + "[" * 5_000 + "]" * 5_000 + "}" * ("json" in name), name
        )
    with pytest.raises(InputError, match="'immune' is nested"):
        read(json.dumps({"stroma": FLAT, "immune": {"T": UP}}), name)
