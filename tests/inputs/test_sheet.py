import pytest

from svgmrf.errors import InputError
from svgmrf.inputs.core.locate import SectionSource
from svgmrf.inputs.user_files.sheet import Sample, read_sheet, samples_from_paths
from tests.inputs.small_section import write_run
from tests.inputs.spellings import SPELLINGS, spelt


@pytest.fixture
def sheet(tmp_path):
    for name in ("a", "b", 'it\'s "é", v1.2'):
        (tmp_path / "data" / name).mkdir(parents=True)

    def read(content):
        (tmp_path / "sheet.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(tmp_path / "sheet.txt")

    return read


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_samples(sheet, tmp_path, spelling):
    rows = [
        ["Section", "PATH", "Block", "Bin µm", "notes"],
        ["007", "data/a", "NA", "16", ""],
        ["NA", "data\\b", "NA", "", "cut; again"],
        ["151675", 'data/it\'s "é", v1.2', "", "", ""],
    ]
    assert sheet(spelt(rows, **SPELLINGS[spelling])) == [
        Sample("007", "NA", SectionSource(tmp_path / "data/a", bin_um=16), None),
        Sample("NA", "NA", SectionSource(tmp_path / "data/b"), None),
        Sample("151675", "151675", SectionSource(tmp_path / "data" / 'it\'s "é", v1.2'), None),
    ]


def test_choices_and_datasets(sheet, tmp_path):
    samples = sheet("section,path,prefix,genome,layer,dataset\nx,data/a,GSM1,mm10,raw\ny,,,,,V1_Human_Heart")
    assert samples == [
        Sample("x", "x", SectionSource(tmp_path / "data/a", "GSM1", "mm10", None, "raw"), None),
        Sample("y", "y", None, "V1_Human_Heart"),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("section,path\n", "no rows"),
        ("x,data/a", "no header"),
        ("section,path,blok\nx,data/a,1", "Did you mean 'block'"),
        ("section,path,path\nx,data/a,data/b", "two columns"),
        ("section,path\nx,data/a\nx,data/b", "two sections are named 'x'"),
        ("section,path\nx,data/a\ny,data/b/../a", "given twice"),
        ("section,path\n\n,data/a", "line 3 has no section name"),
        ("section,path\nx,", "needs a `path` or a `dataset`"),
        ("section,path,dataset\nx,data/a,V1_Human_Heart", "not both"),
        ("section,dataset\nx,../up", "as its dataset"),
        ("section,dataset,genome\nx,V1_Human_Heart,mm10", "only applies to a path"),
        ("section,path,bin_um\nx,data/a,fine", "'fine' as its bin_um"),
        ("section,path\nx,data/c", "does not exist"),
        ("section,path\nx,V1_Human_Heart", "column `dataset`"),
        ("section,path\nx,data/a,1", "line 2 has 3 cells"),
        ('section,path,notes\nx,data/a,"open\ny,data/b,', "line 2 has a double quote"),
        ("section,path,block\nx,data/a,\ny,data/b,x", "a block has its name"),
        (b"PK\x03\x04workbook", "workbook"),
    ],
)
def test_refusals_name_the_sheet_and_the_cause(sheet, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        sheet(content)
    assert caught.value.source.endswith("sheet.txt")


def test_paths_form_one_block_with_distinct_names():
    paths = [
        "/p/007/outs",
        "/p/left/s/outs",
        "/p/right/s",
        "/p/v1.2.h5ad",
        "/p/hd/binned_outputs/square_016um",
    ]
    samples = samples_from_paths(paths)
    assert [sample.name for sample in samples] == ["007", "left_s", "right_s", "v1.2", "hd"]
    assert len({sample.block for sample in samples}) == 1
    assert [sample.name for sample in samples_from_paths(["/p/s", "/p/s.h5ad"])] == ["s_1", "s_2"]


def test_the_same_run_twice(tmp_path):
    write_run(tmp_path / "run" / "outs")
    (tmp_path / "link").symlink_to(tmp_path / "run")
    for other in ("run", "run/outs", "link"):
        with pytest.raises(InputError, match="given twice"):
            samples_from_paths([tmp_path / "run", tmp_path / other])


def test_a_row_of_units_and_a_total_are_no_sections(sheet):
    samples = sheet("section,path,age\n,,(years)\nTotal hip,data/a,50\nsum,data/b,60\nTotal,2,110")
    assert [sample.name for sample in samples] == ["Total hip", "sum"]
