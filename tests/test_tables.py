import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from svgmrf.support.file_names import file_stems
from svgmrf.tables import read_table, write_table
from svgmrf.tissue.spots import display_order

AWKWARD = [
    "007",
    "NA",
    "1e5",
    "True",
    "=1+1",
    "-x",
    "'q",
    "'=1",
    "@a",
    "L2/3",
    "L2_3",
    "../x",
    "a\tb",
    '"',
    "A",
    "a",
]
NAMES = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1)


@given(st.lists(NAMES, min_size=1))
def test_names_come_back_as_written_and_are_no_formulas(tmp_path, names):
    table = pd.DataFrame({"region": names, "gene_a": names, "=type": -1.5, "unique": True})
    write_table(table, tmp_path / "table.tsv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "table.tsv"), table)
    with (tmp_path / "table.tsv").open(newline="", encoding="utf-8") as file:
        cells = {cell for row in csv.reader(file, delimiter="\t") for cell in row} - {"-1.5"}
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)


def test_a_flag_of_an_empty_table_still_selects_rows(tmp_path):
    write_table(pd.DataFrame(columns=["gene", "is_hub", "p"]), tmp_path / "table.tsv")
    table = read_table(tmp_path / "table.tsv")
    assert list(table[table["is_hub"]].columns) == ["gene", "is_hub", "p"]


@given(st.lists(NAMES, unique=True))
def test_file_stems_are_distinct_and_stay_in_their_folder(tmp_path, names):
    stems = file_stems(names).values()
    assert len({stem.casefold() for stem in stems}) == len(names)
    assert all((tmp_path / stem).resolve().parent == tmp_path and stem[0].isalnum() for stem in stems)


def test_regions_are_shown_as_people_count():
    assert display_order(["10", "2", "L10", "l2", "1"]) == ["1", "2", "10", "l2", "L10"]


def test_a_table_at_its_own_path_is_read_by_its_declaration(tmp_path):
    (tmp_path / "celltypes").mkdir()
    shares = pd.DataFrame({"section": ["007"], "barcode": "1", "gene": 0.25, "unique": 0.75})
    write_table(shares, tmp_path / "celltypes/proportions.tsv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "celltypes/proportions.tsv"), shares)


def test_a_flag_that_was_not_asked_stays_blank(tmp_path):
    write_table(pd.DataFrame({"gene_a": ["A", "B"], "direct": [None, None]}), tmp_path / "table.tsv")
    table = read_table(tmp_path / "table.tsv")
    assert table["direct"].isna().all()
    assert table[table["direct"]].empty


def test_numbers_are_written_as_pandas_writes_them(tmp_path, monkeypatch):
    monkeypatch.setattr("svgmrf.tables.tsv._CELLS_PER_WRITE", 12)
    values = [0.1, -0.0, 1 / 3, 1e-300, 123456789.5, np.nan, np.inf, -np.inf, 2.0]
    table = pd.DataFrame({"name": [*"abcdefg", 'a "b"', "c\td"], "wide": values, "count": range(9)})
    table["narrow"] = table["wide"].astype(np.float32)
    for own in (table, table[["wide"]], table[:0]):
        write_table(own, tmp_path / "table.tsv")
        assert (tmp_path / "table.tsv").read_text() == own.to_csv(sep="\t", index=False, float_format="%.8g")
