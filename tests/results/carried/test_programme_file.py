import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from svgmrf.errors import InputError
from svgmrf.results.carried.judgement import locate_genes
from svgmrf.results.carried.programme_file import (
    programme_rows,
    read_programmes,
    set_rows,
    write_programmes,
)

DATES = {"SEPT2": "2-Sep", "MARCH1": "1-Mar", "MARC1": "1-Mar", "DEC1": "45627", "2310009E13": "2.31E+19"}


@pytest.fixture
def table():
    genes = ["COL1A1", *DATES, "DCN", "CD3E", "TRAC"]
    rows = {
        "programme": ["P2"] * 7 + ["P10"] * 2,
        "label": ['=Fibroblasts, "matrix"; #1'] * 7 + [""] * 2,
        "gene": genes,
        "gene_id": ["ENSG00000108821", *genes[1:]],
        "loading": np.linspace(0.8, 0.4, 9),
        "map_weight": 0.125,
        "gene_coherence": np.linspace(0.6, -0.2, 9),
        "coherence": [0.5] * 7 + [0.25] * 2,
        "coherence_se": 0.02,
        "stability": 1,
        "related": ["P10;P3"] * 7 + [""] * 2,
        "species": "human",
    }
    return programme_rows(pd.DataFrame(rows))


@pytest.fixture
def cells(table, tmp_path):
    write_programmes(table, tmp_path / "saved.tsv")
    return list(csv.reader(io.StringIO((tmp_path / "saved.tsv").read_text()), delimiter="\t"))


def saved(rows, path, separator="\t", encoding="utf-8", **options):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator, **options).writerows(rows)
    return path


def test_it_is_one_plain_table_that_reads_back(table, cells, tmp_path):
    assert cells[0][:3] == ["programme", "label", "gene"]
    assert {len(row) for row in cells} == {len(cells[0])}
    assert cells[1][1].startswith("'=")
    plain = pd.read_csv(tmp_path / "saved.tsv", sep="\t")
    assert plain["gene_coherence"].min() == -0.2
    assert not any(re.fullmatch(r"-?\d\.\d{3}", cell) for row in cells for cell in row)
    pd.testing.assert_frame_equal(read_programmes(tmp_path / "saved.tsv")[0], table)


def german(cell):
    return f"{float(cell):g}".replace(".", ",") if re.fullmatch(r"-?\d\.\d+", cell) else DATES.get(cell, cell)


@pytest.mark.parametrize(
    ("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")], ids=str
)
def test_a_spreadsheet_with_dates_and_decimal_commas_changes_nothing(
    table, cells, tmp_path, separator, encoding
):
    rows = [[german(cell) for cell in reversed(row)] for row in [cells[0], *cells[:0:-1]]]
    path = saved([["Table S1"], [], *rows, [""] * 5], tmp_path / "again.csv", separator, encoding)
    assert "2-Sep" in path.read_text(encoding)
    pd.testing.assert_frame_equal(read_programmes(path)[0], table)


def test_r_writes_it_again_with_row_numbers_quotes_and_na(table, cells, tmp_path):
    rows = [cells[0], *([number, *(cell or "NA" for cell in row)] for number, row in enumerate(cells[1:], 1))]
    path = saved(rows, tmp_path / "r.txt", " ", quoting=csv.QUOTE_ALL)
    pd.testing.assert_frame_equal(read_programmes(path)[0], table)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[1:], "header is missing"),
        (lambda rows: rows[:1], "lists no programme"),
        (lambda rows: [*rows[:-1], rows[-1][:5]], "line 10 is cut short"),
        (lambda rows: [row[:4] + row[5:] for row in rows], "lacks the column 'loading'"),
        (lambda rows: [[c.replace("programmes 1", "programmes 2") for c in row] for row in rows], "Upgrade"),
        (
            lambda rows: [[c.replace("0.8000", "8000") for c in row] for row in rows],
            "'8000' as its `loading`",
        ),
        (lambda rows: [[DATES.get(c, c) for c in row[:-4] + row[-3:]] for row in rows], "turned into a date"),
        (lambda rows: [[c.replace("P10", "P2") for c in row] for row in rows], "two files are joined"),
        (
            lambda rows: [["Dear all, the meeting is on Monday."], ["See you there, I hope"]],
            "no programme file",
        ),
        (
            lambda rows: [["gene", "best", "p"], ["DCN", "LUM", "0.1"], ["CD2", "CD3E", "0.2"]],
            "no programme file",
        ),
        (lambda rows: [], "no programme file"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(cells, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_programmes(saved(change(cells), tmp_path / "bad.tsv"))


@pytest.mark.parametrize("kind", ["score", "tpm", "transposed"])
def test_spectra_give_each_programme_its_specific_genes(tmp_path, kind):
    rng = np.random.default_rng(0)
    genes = [f"GENE{number}" for number in range(300)]
    folds = rng.lognormal(0, 0.1, (4, 300))
    for number in range(4):
        folds[number, 20 * number : 20 * number + 20] *= 8
    levels = np.where(np.arange(300) >= 280, 300, rng.lognormal(2.5, 0.5, 300))
    spectra = pd.DataFrame(folds * levels if kind == "tpm" else np.log(folds) / 1e3, range(1, 5), genes)
    (spectra.T if kind == "transposed" else spectra).to_csv(tmp_path / "spectra.txt", sep="\t")
    found = read_programmes(tmp_path / "spectra.txt")[0]
    expected = {str(number + 1): set(genes[20 * number : 20 * number + 20]) for number in range(4)}
    assert found.groupby("programme")["gene"].agg(set).to_dict() == expected
    assert found["coherence"].isna().all()


def test_spectra_of_a_whole_transcriptome_are_read(tmp_path):
    scores = np.random.default_rng(0).normal(0, 1e-4, (2, 9000)) + np.eye(2, 1500).repeat(6, axis=1) / 100
    genes = [f"GENE{number}" for number in range(9000)]
    pd.DataFrame(scores, [1, 2], genes).to_csv(tmp_path / "spectra.txt", sep="\t")
    assert sorted(read_programmes(tmp_path / "spectra.txt")[0]["gene"]) == sorted(genes[:12])


def var_of(names):
    return pd.DataFrame({"symbol": names, "gene": names}, index=names)


HUMAN = ["TP53", "COL1A1", "CD3E"]
HUMAN_IDS = ["ENSG00000141510", "ENSG00000108821.14", "ENSG00000198851"]
MOUSE = ["Trp53", "Col1a1", "Cd3e"]
MOUSE_IDS = ["ENSMUSG00000059552", "ENSMUSG00000001506", "ENSMUSG00000032093"]


@pytest.mark.parametrize("there", [HUMAN, HUMAN_IDS, MOUSE, MOUSE_IDS], ids=lambda names: names[0])
@pytest.mark.parametrize("here", [HUMAN, HUMAN_IDS, MOUSE, MOUSE_IDS], ids=lambda names: names[0])
def test_genes_are_found_across_ids_and_species(there, here):
    programmes = set_rows({"one": there})
    places = locate_genes(
        programmes, var_of(["other", *here]), "mouse" if here in (MOUSE, MOUSE_IDS) else "human"
    )
    assert dict(zip(programmes["gene"], places, strict=True)) == dict(zip(there, [1, 2, 3], strict=True))


def test_two_names_for_one_gene_count_once():
    places = locate_genes(set_rows({"one": ["TP53", "tp53", HUMAN_IDS[0]]}), var_of(HUMAN), "human")
    assert sorted(places) == [-1, -1, 0]
