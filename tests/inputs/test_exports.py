"""Gene names and tables as Seurat, SeuratDisk and older versions of AnnData write them."""

import h5py
import numpy as np
import pandas as pd
import pytest

from svgmrf.inputs.platforms.h5ad import read_reference
from tests.inputs.platforms import GENES, visium
from tests.inputs.small_section import read, refusal

MOUSE = [name.title() for name in GENES]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("GRCh38-", "mm10---"),
        ("GRCh38.", "mm10..."),
        ("hg19-", "mm10-"),
        ("GRCh38-", "GRCm39-"),
        ("Sscrofa_", "ggal6___"),
    ],
)
def test_two_genomes_need_a_choice(saved, first, second):
    adata = visium()
    adata.var_names = [first + name for name in GENES[:30]] + [second + name for name in MOUSE[30:]]
    path, genome = saved(adata), second.rstrip("-_.")
    refusal(path, f"genomes.*'{genome}'.*none was chosen")
    section = read(path, genome=genome)
    assert list(section.var["symbol"]) == MOUSE[30:]
    assert section.X.sum() == adata.X[:, 30:].sum()


def test_one_genomes_prefix_is_stripped_and_other_names_are_kept(saved):
    adata = visium()
    names = ["MT-CO1", "HLA-A", "NKX2-1", *GENES[3:]]
    adata.var_names = [f"GRCh38-{name}" for name in names]
    assert set(read(saved(adata)).var["symbol"]) == set(names)
    adata.var_names = ["TBCE_ENSG00000285053", "TBCE_ENSG00000284770", "human-APP", *GENES[3:]]
    assert set(read(saved(adata)).var["symbol"]) == set(adata.var_names)
    adata.var_names = [f"gene_{number}" for number in range(40)]
    section = read(saved(adata), genome="mm10")
    assert set(section.var["symbol"]) == set(adata.var_names)
    assert "names no genome" in section.uns["warnings"][0]


def test_two_species_without_prefixes(saved):
    adata = visium()
    adata.var["gene_ids"] = [f"ENS{'MUS' * (number >= 30)}G{number:011d}" for number in range(40)]
    refusal(saved(adata), "'human', 'mouse'")
    assert read(saved(adata), genome="mouse").n_vars == 10


@pytest.mark.parametrize("column", ["features", "feature_name", "real_gene_name", "Gene"])
@pytest.mark.parametrize("place", ["var", "raw.var", "var, for raw"])
def test_symbols_beside_row_numbers(saved, column, place):
    adata = visium()
    total = adata[:, "GENE7"].X.sum()
    numbered = pd.DataFrame(index=np.arange(40).astype(str))
    adata.var = numbered if place == "var, for raw" else numbered.assign(**{column: GENES})
    if place != "var":
        adata.raw = adata.copy()
        adata.X = adata.X.log1p()
        adata.var = numbered if place == "raw.var" else numbered.assign(**{column: GENES})
    section = read(saved(adata))
    assert set(section.var["symbol"]) == set(GENES)
    assert section[:, "GENE7"].X.sum() == total


def test_row_numbers_alone_are_refused(saved):
    adata = visium()
    adata.var = pd.DataFrame({"label": GENES}, index=np.arange(40).astype(str))
    refusal(saved(adata), "row numbers.*'label'")


@pytest.mark.parametrize("version", ["SeuratDisk", "0.6"])
def test_factors_and_tables_without_anndatas_marks(saved, version):
    adata = visium()
    adata.raw = adata.copy()
    adata.X = adata.X.log1p()
    path, levels = saved(adata), np.array(["T cell", "B cell", "Tumour"], dtype="S")
    codes = np.arange(256, dtype=np.int32) % 3
    codes[0] = -(2**31)
    with h5py.File(path, "a") as file:
        if version == "SeuratDisk":
            file["obs/type"], file["obs/__categories/type"] = codes, levels
            for name in ("column-order", "encoding-type", "encoding-version"):
                del file["raw/var"].attrs[name]
        else:
            del file["obs"]
            file["obs"] = np.rec.fromarrays([np.array(adata.obs_names, "S"), codes], names="index,type")
            file["uns/type_categories"] = levels
    reference = read_reference(path, "type")
    assert list(reference.obs["cell_type"][:3]) == ["B cell", "Tumour", "T cell"]
    assert (reference.n_obs, set(reference.var["symbol"])) == (255, set(GENES))
