import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.typed.labels import read_labels
from svgmrf.tables import write_table
from tests.inputs.spellings import SPELLINGS, spelt

SPOTS = pd.DataFrame(
    {"section": ["007", "007", "NA", "NA"], "barcode": ["AA-1", "CC-1"] * 2}, index=list("wxyz")
)


@pytest.fixture
def labels(tmp_path):
    def read(content, spots=SPOTS):
        (tmp_path / "labels.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_labels(tmp_path / "labels.csv", spots)

    return read


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_sections_with_the_same_barcodes_stay_apart(labels, spelling):
    rows = [
        ["Barcode", "REGION", "Section"],
        ["CC", "NA", "NA"],
        ["AA-1", "Nécrose, L2/3", "007"],
        ["AA-1", "01", "NA"],
    ]
    regions, warnings = labels(spelt(rows, **SPELLINGS[spelling]))
    assert regions.to_dict() == {"w": "Nécrose, L2/3", "x": None, "y": "01", "z": "NA"}
    assert warnings[0].startswith("1 of 4 spots have no region")


def test_loupe_export(labels):
    regions, warnings = labels("Barcode,Graph-based\nAA-1,Cluster 1\nCC-1,\nGG-1,Cluster 2", SPOTS[:2])
    assert list(regions) == ["Cluster 1", None]
    assert "'GG-1'" in warnings[0]


def test_our_own_spots_table(tmp_path):
    names = ["=1+1", "'quoted", "../x", '"-" a']
    write_table(SPOTS.assign(x_um=-1.5, region=names), tmp_path / "spots.tsv")
    regions, warnings = read_labels(tmp_path / "spots.tsv", SPOTS)
    assert (list(regions), warnings) == (names, [])


def test_a_rare_na_is_a_missing_label(labels):
    spots = pd.DataFrame({"section": "s", "barcode": [f"B{number}" for number in range(101)]})
    rows = [f"B{number},{'L1' if number else 'NA'}" for number in range(101)]
    regions, warnings = labels("\n".join(["barcode,layer", *rows]), spots)
    assert list(regions) == [None] + ["L1"] * 100
    assert "'NA'" in warnings[0]
    with pytest.raises(InputError, match="101 regions, and the limit is 100"):
        labels("\n".join(["barcode,layer", *(f"{barcode},{barcode}" for barcode in spots.barcode)]), spots)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("barcode,region\nAA-1,a", "no `section` column"),
        ("section,barcode,region\n7,AA-1,a\nNA,AA-1,a", "labels '7'.*not '007'"),
        ("section,barcode,region\n007,GG-1,a", "none of its 1 barcodes"),
        ("section,barcode,region\n007,AA-1,a\n007,AA,b", "line 3 puts 'AA' in 'b'"),
        ("section,barcode,layer,cluster\n007,AA-1,a,b", "'layer', 'cluster'"),
        ("section,barcode,region\n007,AA-1,", "no spot a region"),
        ("section,barcode,region\n,AA-1,a", "line 2 lacks"),
    ],
)
def test_refusals(labels, content, cause):
    with pytest.raises(InputError, match=cause):
        labels(content)
