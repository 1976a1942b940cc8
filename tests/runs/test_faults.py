import os
import resource
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from svgmrf.report.drawing import draw_figures
from svgmrf.report.page import write_report
from svgmrf.report.results import open_results
from svgmrf.tables import read_table
from tests.runs.harness import SVGMRF, finish, results, start, wait_for, without_root_powers


def heed():
    """The tests may themselves run in the background, where these signals are ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.long
def test_a_run_with_no_finished_steps_that_is_stopped_again_and_again_ends_the_same_on_one_core(
    first_run, rerun
):
    for folder in (".svgmrf/work", "logs"):
        shutil.rmtree(rerun.out / folder)
    before, command = results(rerun.out), rerun.command(cores=1)
    with tempfile.TemporaryDirectory() as scratch:
        options = {"start_new_session": True, "env": os.environ | {"TMPDIR": scratch}, "preexec_fn": heed}
        process = start(command, **options)
        wait_for(rerun.out / "logs/ingest", process)
        assert "another run is using this output folder" in finish(command, succeeds=False)

        for step, kill, number in [
            ("regions", os.kill, signal.SIGKILL),  # leaves its job an orphan
            ("programmes", os.killpg, signal.SIGINT),
            ("hubs", os.killpg, signal.SIGHUP),
            ("figures", os.killpg, signal.SIGKILL),
        ]:
            wait_for(rerun.out / f"logs/{step}.log", process)
            kill(process.pid, number)
            screen = process.communicate(timeout=120)[0]
            assert process.returncode != 0
            assert not any(word in screen for word in ("Traceback", "killed", "failed")), screen
            assert ("Stopped" in screen) == (number != signal.SIGKILL), screen
            assert results(rerun.out) == before
            process = start(command, **options)
        wait_for(rerun.out / "logs/report.log", process)
        assert len(list(Path(scratch).glob("svgmrf-*"))) <= 1, "only the living run may have a folder"
        screen = process.communicate(timeout=600)[0]
    assert process.returncode == 0, screen

    def tables(out):
        return {
            name: checksum for name, checksum in results(out).items() if name.endswith((".tsv", ".graphml"))
        }

    assert tables(rerun.out) == tables(first_run.out)


def test_a_failed_rule_shows_its_cause_and_log_and_costs_no_result(rerun, tmp_path):
    before = results(rerun.out)
    (tmp_path / "genes.txt").write_text("NOTAGENE1\nNOTAGENE2\n")
    screen = rerun("--set", f"genes.list={tmp_path / 'genes.txt'}", succeeds=False)
    assert "genes.txt: 0 of its 2 genes are measured" in screen
    assert str(rerun.out / "logs/spatial_genes.log") in screen
    assert results(rerun.out) == before


def test_a_write_that_fails_half_way_is_explained_and_then_redone(fresh):
    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    screen = fresh("--", "--until", "cohort", succeeds=False, preexec_fn=small_files_only)
    assert "too large for this disk" in screen
    assert results(fresh.out) == {}
    assert not list(fresh.out.rglob("*.zip"))
    fresh("--", "--until", "cohort")


def test_a_read_only_output_folder_is_refused(fresh):
    fresh.out.mkdir(mode=0o555)
    screen = finish(without_root_powers(fresh.command()), succeeds=False)
    assert str(fresh.out) in screen
    assert "read-only" in screen


def test_a_file_of_the_users_in_the_way_stops_the_run_before_any_step(fresh):
    for name in ("report.html", "logs/hubs.log"):
        own = fresh.out / name
        own.parent.mkdir(exist_ok=True)
        own.write_text("mine")
        assert f"{own}: svgmrf did not write this file" in fresh(succeeds=False)
        assert own.read_text() == "mine"
        assert not (fresh.out / "logs/cohort.log").exists()
        own.unlink()


def test_a_missing_section_makes_no_output_folder(tmp_path):
    screen = finish([*SVGMRF, "run", tmp_path / "absent", "-o", tmp_path / "out"], succeeds=False)
    assert str(tmp_path / "absent") in screen
    assert "Remedy" in screen
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_a_rerun_with_other_sections_and_labels_leaves_nothing_stale_and_keeps_the_users_files(
    rerun, tmp_path
):
    spots = read_table(rerun.out / "regions/spots.tsv").query("section == 'simulated_1'")
    names = (spots["region"] == "1").map({True: "../x", False: "=1+1"})
    spots[["barcode"]].assign(region=names).iloc[5:].to_csv(tmp_path / "labels.csv", index=False)
    (tmp_path / "sheet.csv").write_text(f"section,path\n007,{rerun.sections[0]}\n")
    (tmp_path / "my.yaml").write_text(
        "samples: sheet.csv\nregions: {labels: labels.csv}\n"
        "stability: {enabled: false}\ndifferential: {enabled: false}\ndeltacon: {scale: false}\n"
    )
    own_files = [
        rerun.out / name for name in ("notes.txt", "figures/mine.png", "networks/9.graphml", "logs/my.log")
    ]
    for own in own_files:
        own.write_text("mine")

    finish([*SVGMRF, "run", "-o", rerun.out, "--config", tmp_path / "my.yaml", "--cores", 2])

    assert all(own.read_text() == "mine" for own in own_files)
    now = results(rerun.out)
    assert len([name for name in now if name.startswith("networks/") and name.endswith(".graphml")]) == 2 + 1
    stale = {"networks/1.graphml", "networks/stability.tsv", "compare/differential_edges.tsv"}
    assert not stale & now.keys()
    assert [log.name for log in (rerun.out / "logs/ingest").iterdir()] == ["007.log"]
    new_spots = read_table(rerun.out / "regions/spots.tsv")
    assert (set(new_spots["section"]), len(new_spots)) == ({"007"}, len(spots) - 5)
    assert set(read_table(rerun.out / "networks/edges.tsv")["region"]) == {"../x", "=1+1"}
    assert "\n=1+1" not in (rerun.out / "networks/edges.tsv").read_text()
    assert not list(tmp_path.glob("**/x.graphml"))

    # The report is that of the results file, also where spots have no region.
    loaded = open_results(rerun.out)
    for drawn in draw_figures(loaded, tmp_path / "figures", formats=["png"]):
        assert drawn.read_bytes() == (rerun.out / "figures" / drawn.name).read_bytes(), drawn.name
    write_report(loaded, tmp_path / "figures", tmp_path / "report.html")
    assert (tmp_path / "report.html").read_bytes() == (rerun.out / "report.html").read_bytes()
