import json
import subprocess
import sys
import weakref

import pytest

from svgmrf.cli import main
from svgmrf.demo.tissue import write_tissue
from svgmrf.inputs.section import read_section


@pytest.fixture(scope="module")
def section(tmp_path_factory):
    return write_tissue(
        tmp_path_factory.mktemp("tissue"), sections=1, spots=200, genes=160, regions=2
    ).section_paths[0]


def test_check_says_what_was_read(section, capsys):
    assert main(["check", str(section), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["spots"], facts["genes"]) == (200, 160)
    assert {"total_counts", "width_um", "height_um", "warnings"} <= facts.keys()
    assert main(["check", str(section)]) == 0
    assert "200 spots, 160 genes" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("regions.k", "there is no `=`"),
        ("region.k=3", "Did you mean `regions.k`"),
        ("regions.k=50", "only 200 pass QC"),
        ("qc.min_counts=100000000", "none of its 200 spots passes QC"),
        ("regions.labels=absent.csv", "absent.csv"),
        ("enrichment.gene_sets=absent.gmt", "absent.gmt"),
    ],
)
def test_an_impossible_setting_is_one_message_before_any_step(
    section, tmp_path, capsys, monkeypatch, setting, expected
):
    # Claiming a folder, or starting the jobs' server, would mark this process's environment for later tests.
    monkeypatch.setattr("svgmrf.workflow.launcher.start_server", lambda whole_run: None)
    monkeypatch.setattr("svgmrf.workflow.launcher.claim", lambda folder: None)
    with pytest.raises(SystemExit) as end:
        main(["run", str(section), "-o", str(tmp_path / "out"), "--set", setting])
    message = capsys.readouterr().err
    assert end.value.code == 2
    assert expected in message
    assert message.count("Remedy") == 1
    assert not (tmp_path / "out/logs").exists()


def test_the_package_and_the_command_import_nothing_heavy():
    code = "import sys, svgmrf.cli; print(sorted({'numpy', 'pandas', 'snakemake'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def refusal_of(arguments, capsys, monkeypatch):
    monkeypatch.setattr("svgmrf.workflow.launcher.claim", lambda folder: None)
    with pytest.raises(SystemExit):
        main(list(map(str, arguments)))
    return capsys.readouterr().err


def test_a_design_that_cannot_answer_names_the_way_round_it(section, tmp_path, capsys, monkeypatch):
    (tmp_path / "sheet.csv").write_text(f"section,path,condition\na,{section},fresh frozen\n")
    message = refusal_of(["run", tmp_path / "sheet.csv", "-o", tmp_path / "out"], capsys, monkeypatch)
    assert "no `patient`" in message
    assert "patients.enabled=false" in message


def test_an_extra_that_cannot_be_imported_stops_before_any_step(section, tmp_path, capsys, monkeypatch):
    (tmp_path / "squidpy.py").write_text("from scanpy_of_another_version import plotting")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "squidpy", raising=False)
    arguments = ["run", section, "-o", tmp_path / "out", "--set", "genes.method=moran"]
    message = refusal_of(arguments, capsys, monkeypatch)
    assert "cannot be imported (ModuleNotFoundError: No module named 'scanpy_of_another_version')" in message
    assert not (tmp_path / "out/logs").exists()


def test_large_sections_are_checked_without_their_counts(section, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("svgmrf.workflow.precheck._SMALL_MATRICES_BYTES", 0)
    for reader in ("read_compressed", "_Entries"):
        monkeypatch.setattr(f"svgmrf.inputs.core.counts.{reader}", None)
    arguments = ["run", section, "-o", tmp_path / "out", "--set", "regions.k=50"]
    assert "only 200" in refusal_of(arguments, capsys, monkeypatch)


def test_the_check_holds_one_section_at_a_time(tmp_path, capsys, monkeypatch):
    read, held = [], []

    def counted(*arguments, **options):
        held.append(sum(reference() is not None for reference in read))
        adata = read_section(*arguments, **options)
        read.append(weakref.ref(adata))
        return adata

    monkeypatch.setattr("svgmrf.workflow.precheck._SMALL_MATRICES_BYTES", 0)
    monkeypatch.setattr("svgmrf.inputs.section.read_section", counted)
    cohort = write_tissue(tmp_path, sections=3, spots=200, genes=160, regions=2).section_paths
    arguments = ["run", *cohort, "-o", tmp_path / "out", "--set", "regions.k=50"]
    assert "only 600" in refusal_of(arguments, capsys, monkeypatch)
    assert held == [0, 0, 0]


def test_windows_gets_one_message():
    code = "import sys; sys.modules['fcntl'] = None; from svgmrf.cli import main; sys.exit(main(['--help']))"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "WSL" in ended.stderr
    assert "Traceback" not in ended.stderr
