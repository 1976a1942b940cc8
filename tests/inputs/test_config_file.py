import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.config_file import read_yaml

CONFIG = 'samples: "tumör 1.tsv"\nregions:\n  k: 5  # a guess\n  refine: false\n'


@pytest.fixture
def config(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return read_yaml(tmp_path / "config.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "change", [("\n", "\r\n"), ("  ", "\t"), (": ", ":\t"), (" ", "\xa0"), ('"tumör 1.tsv"', "“tumör 1.tsv”")]
)
def test_every_spelling_gives_the_same_settings(config, encoding, change):
    expected = {"samples": "tumör 1.tsv", "regions": {"k": 5, "refine": False}}
    assert config(CONFIG.replace(*change), encoding) == expected


def test_names_stay_text_and_numbers_are_decimal(config):
    assert config("1: [007, 010, 1:30, 2024-01-02, 1_2, NA, =, 1e-3, .5, -2, null]") == {
        "1": ["007", "010", "1:30", "2024-01-02", "1_2", "NA", "=", 0.001, 0.5, -2, None]
    }


def test_empty_files_and_merges(config):
    assert config("") == config("# nothing\n") == config("---\n") == {}
    assert config("a: &a {k: 1, n: 2}\nb: {<<: *a, k: 3}")["b"] == {"k": 3, "n": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: 1\nseed: 2", "line 2 sets 'seed' a second time"),
        ("- seed", "not settings"),
        ("seed:1", "not settings"),
        ("My run\nseed: 1", "line 2 is not valid YAML"),
        ("a:\n  b: 1\n\tc: 2", "line 3 is indented with a tab"),
        ("title: “a # b”", "curly quote"),
        ("seed: !!python/name:os.getcwd", "has the tag"),
        ("seed: !!int x", "not valid YAML"),
        ("a: &a [*a]", "contain themselves"),
        ("[a]: 1", "unhashable key"),
    ],
)
def test_refusals(config, text, cause):
    with pytest.raises(InputError, match=cause):
        config(text)
