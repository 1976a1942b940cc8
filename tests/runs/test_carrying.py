"""`programmes.carry` and `cells.labels` in the real command."""

import pandas as pd
import pytest

from svgmrf.config.settings import resolve_settings
from svgmrf.errors import InputError
from svgmrf.workflow.plan import Plan
from svgmrf.workflow.precheck import check_inputs
from tests.runs.harness import steps_run


def test_a_run_carries_another_runs_folder_and_redoes_nothing_else(first_run, rerun):
    members = pd.read_csv(first_run.out / "programmes/programme_file.tsv", sep="\t")
    assert members["coherence"].notna().all()
    carry = ["--set", f"programmes.carry={first_run.out}", "--", "--until", "carry"]
    assert steps_run(rerun.out, lambda: rerun(*carry)) == {"carry"}
    table = pd.read_csv(next(rerun.out.glob(".svgmrf/**/carried/summary.tsv")), sep="\t")
    assert table["programme"].tolist() == members["programme"].unique().tolist()
    measured = table[table["status"] != "unmeasured"]
    assert len(measured) >= 4
    assert set(measured["status"]) == {"kept"}
    assert measured["match"].equals(measured["programme"])
    assert table["coherence_ratio"].between(0.99, 1.01).all()


@pytest.mark.parametrize(
    ("text", "cells", "message"),
    [
        ("Notes from the meeting\nNothing was decided, as usual\n", {}, "no programme file"),
        ("set\tgene\nwing\tdpp\nwing\tnub\n", {}, "shares no gene"),
        (None, {"column": "cell_type", "labels": ["T cell"]}, "no column 'cell_type'"),
    ],
)
def test_a_wrong_file_or_label_is_refused_before_any_job(first_run, tmp_path, text, cells, message):
    (tmp_path / "given.tsv").write_text(text or "")
    settings = resolve_settings() | {"sections": list(map(str, first_run.sections))}
    settings["output"] = str(tmp_path / "out")
    (tmp_path / "out").mkdir()
    settings["programmes"] = settings["programmes"] | {"carry": text and str(tmp_path / "given.tsv")}
    settings["cells"] = settings["cells"] | cells
    with pytest.raises(InputError, match=message):
        check_inputs(Plan(settings))
