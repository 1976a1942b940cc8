"""Factors by their known targets, and the forms in which their table arrives."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import svgmrf as sv
from svgmrf.demo.shared_reads import shared_reads
from svgmrf.errors import InputError
from svgmrf.inputs.annotation import shipped_chromosomes
from svgmrf.results.programmes.regulators.targets import target_tests

RIBOSOMAL = [f"RPL{number}" for number in range(3, 23)]
GENES = [*shipped_chromosomes("human")["1q"][100:140], *RIBOSOMAL, *(f"X{number}" for number in range(340))]


def random_table(rng, fame):
    """100 factors whose targets are drawn by how well each gene is studied."""
    has = rng.random((100, len(fame))) < np.outer(rng.uniform(0.1, 1, 100), fame)
    factor, target = np.nonzero(has)
    return pd.DataFrame({"factor": [f"TF{own}" for own in factor], "target": np.array(GENES)[target]})


@pytest.fixture(scope="module")
def found():
    """Three programmes of 20 genes. The second one's are much studied, and the third one's are ribosomal."""
    adata = shared_reads(spots=600, programmes=3, others=340, member_lift=0).cohort
    adata.var_names, adata.var["gene"], adata.var["symbol"] = GENES, GENES, GENES
    sv.tl.programmes(adata, terms=False, pairs=False, differential=False, unit_um=1)
    return adata


@pytest.fixture(scope="module")
def table():
    planted = {GENES[0]: GENES[1:13], "AP1": GENES[5:17], "REST": GENES[:12], "MYC": RIBOSOMAL[:12]}
    planted = pd.Series(planted, name="target").explode().rename_axis("factor").reset_index()
    pairs = pd.concat(
        [planted, random_table(np.random.default_rng(0), np.r_[[0.05] * 20, [0.7] * 20, [0.05] * 360])]
    )
    return pairs.rename(columns={"factor": "source"}).assign(
        weight=np.where(pairs["factor"] == "REST", -1.0, 1)
    )


def targets_of(adata, given):
    adata = sv.tl.regulators(adata, targets=given, tf_list=[GENES[0], "RPL3"], species="human", copy=True)
    return sv.get.targets(adata)


def test_planted_factors_are_found_but_none_for_famous_repressed_or_technical_genes(found, table):
    adata = sv.tl.regulators(found, targets=table, tf_list=[GENES[0], "RPL3"], species="human", copy=True)
    targets = sv.get.targets(adata).set_index("factor")
    assert targets["follows"].to_dict() == {GENES[0]: True, "AP1": False}
    assert set(targets.loc["AP1", "targets"].split(";")) == set(GENES[5:17])
    assert sv.get.regulators(adata)["gene"].tolist() == [GENES[0]]
    assert targets_of(found, None).empty


def test_p_values_hold_for_genes_of_any_fame():
    rng = np.random.default_rng(1)
    pairs = random_table(rng, np.linspace(0.8, 0.02, 400) ** 2)
    lists = {f"P{start}": rng.choice(GENES[start : start + 80], 30, replace=False) for start in range(40)}
    assert (target_tests(lists, pairs, alpha=2)["p"] < 0.01).sum() < 0.012 * 40 * 100


@pytest.mark.parametrize("form", ["dorothea", "spreadsheet", "omnipath"])
def test_files_give_what_the_data_frame_gives(found, table, form, tmp_path):
    path = tmp_path / "targets.csv"
    if form == "dorothea":
        table.set_axis(["tf", "target", "mor"], axis=1).assign(confidence="A").to_csv(path)
    elif form == "spreadsheet":
        saved = table.rename(columns=str.title)
        saved.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16", lineterminator="\r\n")
    else:
        named = table.set_axis(["source_genesymbol", "target_genesymbol", "is_stimulation"], axis=1)
        signs = {"is_stimulation": table["weight"] > 0, "is_inhibition": table["weight"] < 0}
        named.assign(source="P01106", target="O14746", **signs).to_csv(path, sep="\t", index=False)
    assert_frame_equal(targets_of(found, path), targets_of(found, table))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (pd.DataFrame({"source": ["A"], "target": ["nothing"]}), "none of its targets"),
        (pd.DataFrame({"a": ["A"], "b": ["X1"]}), "its columns are"),
        (pd.DataFrame({"tf": ["A"], "target": ["X1"], "mor": ["up"]}), "column of signs"),
        (pd.DataFrame({"tf": ["A"], "target": ["X1"], "mor": [-1]}), "no target that a factor raises"),
        (["STAT1"], "it is a list"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(found, given, cause):
    with pytest.raises(InputError, match=cause):
        targets_of(found, given)
