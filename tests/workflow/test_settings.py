from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.config.schema import key_rules, typed_value
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.errors import InputError
from svgmrf.support import extras
from svgmrf.workflow.session import plan_from_snakemake


def resolve(values):
    return resolve_settings([Layer(values, "my.yaml", Path("/study"))])


def test_every_default_obeys_its_own_rule():
    for key, rule in key_rules().items():
        assert typed_value(key, rule["default"], "schema") == rule["default"]


@pytest.mark.parametrize(
    "values",
    [
        {
            "regions.k": "5",
            "hubs.top_fraction": "5e-2",
            "stability.enabled": "No",
            "genes.method": "COMBINED",
        },
        {
            " Regions ": {"K": 5.0},
            "HUBS": {"top fraction": 0.05},
            "stability": {"enabled": "FALSE"},
            "qc": None,
            "seed": None,
        },
    ],
)
def test_ordinary_spellings_mean_the_same(values):
    assert resolve(values) == resolve(
        {"regions": {"k": 5}, "hubs": {"top_fraction": 0.05}, "stability": {"enabled": False}}
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"hubs": {"top_fracton": 0.2}}, "`hubs.top_fraction`"),
        ({"region": {"k": 3}}, "`regions`"),
        ({"k": 3}, "`regions.k`"),
        ({"regions": 3}, "`regions.k`"),
        ({"regions.k": 2.5}, "a whole number"),
        ({"regions.k": True}, "a whole number"),
        ({"regions.k": 101}, "limit of 100"),
        ({"network.q": 3}, "1 or 2"),
        ({"network.mu": "nan"}, "a number"),
        ({"hubs.top_fraction": 10}, "at most 1"),
        ({"regions.k": 3, "regions": {"k": 4}}, "set twice"),
        ({"regions.k": 3, "regions.labels": "a.csv"}, "both"),
        ({"regions.k_min": 12}, "above `regions.k_max`"),
        ({"deconvolution.reference": "a.h5ad"}, "without `deconvolution.label`"),
    ],
)
def test_a_bad_setting_is_refused_with_its_file_and_a_way_out(values, expected):
    with pytest.raises(InputError, match=r"my\.yaml") as refusal:
        resolve(values)
    assert expected in str(refusal.value)


@pytest.mark.parametrize("values", [{"genes.method": "moran"}, {"network.weights": "adjacency"}])
def test_without_squidpy_its_settings_say_how_to_install_it(values, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install"):
        resolve(values)


def test_paths_count_from_their_file_and_a_library_name_is_no_path():
    assert resolve({"regions.labels": "a.csv"})["regions"]["labels"] == "/study/a.csv"
    assert resolve({"enrichment.gene_sets": "a.gmt"})["enrichment"]["gene_sets"] == "/study/a.gmt"
    assert (
        resolve({"enrichment.gene_sets": "KEGG_2021_Human"})["enrichment"]["gene_sets"] == "KEGG_2021_Human"
    )


def test_under_snakemake_a_path_from_the_command_line_counts_from_the_current_folder(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/a.yaml").write_text("samples: sheet.tsv\noutput: theirs\n")
    plan = plan_from_snakemake({"samples": "sheet.tsv", "output": "mine"}, ["config/a.yaml"], tmp_path)
    assert plan.settings["samples"] == str(tmp_path / "config/sheet.tsv")
    assert plan.settings["output"] == str(tmp_path / "mine")


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates()


@given(st.dictionaries(st.sampled_from(list(key_rules())) | SCALARS, SCALARS | st.lists(SCALARS), max_size=2))
def test_any_config_is_refused_or_resolves_to_a_fixed_point(values):
    try:
        settings = resolve(values)
    except InputError:
        return
    assert resolve(settings) == settings


def test_a_list_can_be_typed_in_brackets():
    assert typed_value("distance.bands", "[200, 500]", "--set") == [200, 500]
    assert typed_value("cells.labels", "['T cell',B]", "--set") == ["T cell", "B"]
    assert typed_value("cells.labels", "T cell, naive", "--set") == ["T cell, naive"]
