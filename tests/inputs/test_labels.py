import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.labels import read_labels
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
        ("section,barcode,layer,cluster\n007,AA-1,a,b\n007,CC-1,a,c\nNA,AA-1,b,c", "'layer', 'cluster'"),
        ("section,barcode,region\n007,AA-1,", "no spot a region"),
        ("section,barcode,region\n,AA-1,a", "line 2 lacks"),
    ],
)
def test_refusals(labels, content, cause):
    with pytest.raises(InputError, match=cause):
        labels(content)


BARCODES = ["AAACAAGTATCTCCCA-1", "AAACACCAATAACTGC-1", "AAACAGAGCGACTCCT-1", "AAACAGCTTTCAGAAG-1"]
LAYERS = ["WM", "Layer 1", "Layer 1", "WM"]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "{barcode}|{layer}"),
        (None, "{layer}|{barcode}"),
        (["", "seurat_clusters"], "{barcode}|{layer}"),
        (["layer"], "{barcode}|{layer}"),
        (["", "spot", "x"], "{number}|{barcode}|{layer}"),
        (["sample_name", "spot_name", "layer"], "151000|{barcode}|{layer}"),
        (["", "layer", "Remarks"], "{barcode}|{layer}|checked"),
        (["", "cluster"], "151000_{barcode}_2|{layer}"),
    ],
)
def test_the_barcodes_are_found_by_their_content(labels, spelling, header, row):
    rows = [
        row.format(barcode=barcode, layer=layer, number=number).split("|")
        for number, (barcode, layer) in enumerate(zip(BARCODES, LAYERS, strict=True))
    ]
    # QC has removed the first spot.
    spots = pd.DataFrame({"section": "151000", "barcode": BARCODES[1:]})
    regions, warnings = labels(spelt([header] * bool(header) + rows, **SPELLINGS[spelling]), spots)
    assert list(regions) == LAYERS[1:]
    assert [warning[:19] for warning in warnings] == ["1 labelled barcodes"]


def test_another_samples_labels_are_never_taken_in_silence(labels):
    spots = pd.DataFrame({"section": "a", "barcode": BARCODES})
    rows = [f"b,{barcode},{layer}" for barcode, layer in zip(BARCODES, LAYERS, strict=True)]
    assert "labels the sample 'b'" in labels("\n".join(["sample,spot,layer", *rows]), spots)[1][0]


def test_a_merged_files_barcodes_need_no_section_and_a_total_is_no_spot(labels):
    spots = pd.DataFrame({"section": ["a", "b"], "barcode": [f"{BARCODES[0]}-a", f"{BARCODES[0]}-b"]})
    regions, warnings = labels(f",label\n{BARCODES[0]}-b,y\n{BARCODES[0]}-a,x\nTotal,2", spots)
    assert (list(regions), warnings) == (["x", "y"], [])


def test_utf_8_stays_utf_8(labels):
    assert labels(("barcode,region\n" + "AA-1,−1\n" * 99).encode(), SPOTS[:2])[0].iloc[0] == "−1"


def test_shift_jis_is_refused(labels):
    rows = [f"{barcode},{name}\n" for barcode, name in zip(BARCODES, ["腫瘍", "間質"] * 2, strict=True)]
    with pytest.raises(InputError, match="encoding"):
        labels("".join(["barcode,region\n", *rows]).encode("cp932"))


@pytest.mark.parametrize(
    "name",
    [
        "Nécrose",
        "Größe",
        "lesão à direita",
        "Infiltração",
        "cœur",
        "Peyer’s",
        "“core”",
        "L2–3",
        "10 µm²",
        "État",
        "Šimon",
        "37 °C ± 1",
        "„außen“",
        "CD8†",
    ],
)
def test_western_names_are_read(labels, name):
    assert labels(f"barcode,region\nAA-1,{name}\n".encode("cp1252"), SPOTS[:2])[0].iloc[0] == name


@pytest.mark.parametrize(
    "barcodes", [BARCODES, [f"{letter * 8}-1" for letter in "abde"]], ids=["Visium", "Xenium"]
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Barcode,Pathology", "{section}_{barcode},{layer}"),
        (",layer", "{barcode}-{section},{layer}"),
        (
            ",orig.ident,nCount_RNA,percent.mt,res.0.8,seurat_clusters",
            "{barcode}_{n},{section},{n},0.{n},{code},{layer}",
        ),
    ],
)
def test_labels_of_a_merged_object(labels, barcodes, header, row):
    spots = pd.DataFrame({"section": ["A"] * 4 + ["A_2"] * 4, "barcode": barcodes * 2})
    right = LAYERS + LAYERS[1:] + LAYERS[:1]
    rows = [
        row.format(section=section, barcode=barcode, layer=layer, n=len(section), code=len(layer))
        for section, barcode, layer in zip(spots.section, spots.barcode, right, strict=True)
    ]
    regions, warnings = labels("\n".join([header, *rows]), spots)
    assert (list(regions), warnings) == (right, [])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("cell_id,group,color", "{barcode},{layer},#ff000{n}"),
        ("#Selection name: one\nCell ID,Cluster,Transcripts,Area (µm^2)", "{barcode},{layer},{n},4{n}.5"),
    ],
)
def test_xenium_explorer(labels, header, row):
    spots = pd.DataFrame({"section": "a", "barcode": [f"{letter * 8}-1" for letter in "abde"]})
    rows = [row.format(barcode=spots.barcode[n], layer=LAYERS[n], n=n) for n in range(4)]
    assert list(labels("\n".join([header, *rows]), spots)[0]) == LAYERS


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Barcode,x", *(f"{own[:-1]}{n},a{n}" for own in BARCODES for n in (1, 2))], "several libraries"),
        (["Barcode,x", *(f"{own}_{n},a{n}" for own in BARCODES for n in (1, 2))], "several libraries"),
        (["Barcode,x", *(f"B_{own},a" for own in BARCODES)], "another sample than 'AB'"),
        ([",region,annotation", *(f"{own},spots,{own[5]}" for own in BARCODES)], "one value.*'annotation'"),
    ],
)
def test_labels_that_may_be_another_librarys_or_column(labels, lines, cause):
    with pytest.raises(InputError, match=cause):
        labels("\n".join(lines), pd.DataFrame({"section": "AB", "barcode": BARCODES}))
