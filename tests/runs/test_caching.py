import json
import os
import shutil

import pytest

from svgmrf.tables import read_table
from tests.runs.harness import CHECKOUT, SNAKEMAKE, finish, results, steps_run

LAST_STEPS = {"annotated_data", "figures", "report", "publish"}


def test_a_setting_redoes_only_what_follows_and_a_step_that_is_off_leaves_nothing(
    rerun,
):
    before = results(rerun.out)
    more_hubs = ["--set", "hubs.top_fraction=0.3", "--set", "states.enabled=false"]
    assert steps_run(rerun.out, lambda: rerun(*more_hubs)) == {"hubs", "enrich", *LAST_STEPS}
    after = results(rerun.out)
    assert after["hubs/hubs.tsv"] != before["hubs/hubs.tsv"]
    assert after["networks/edges.tsv"] == before["networks/edges.tsv"]
    assert "compare/states.tsv" in before.keys() - after.keys()

    assert steps_run(rerun.out, lambda: rerun(*more_hubs)) == set()

    (rerun.out / "hubs/hubs.tsv").unlink()
    assert steps_run(rerun.out, lambda: rerun(*more_hubs)) == {"publish"}
    assert results(rerun.out) == after


def test_a_new_title_takes_effect(rerun):
    redone = steps_run(rerun.out, lambda: rerun("--set", "report.title=Another title"))
    assert redone == LAST_STEPS - {"annotated_data"}
    assert "Another title" in (rerun.out / "report.html").read_text(encoding="utf-8")


def test_steps_that_miss_the_dropped_matrices_give_the_same_tables(rerun):
    work, before = rerun.out / ".svgmrf/work", results(rerun.out)
    assert not (work / "matrices").exists()
    for redone in ("parts/backward.part", "parts/coupled_pairs.part"):
        (work / redone).unlink()
    rerun("--", "--until", "fit")
    assert {path.name for path in (work / "matrices").iterdir()} == {"transformed", "count_scores"}
    for name in ("networks/coupled_pairs.tsv", "networks/edges.tsv"):
        assert results(work / "staged")[name] == before[name]


def test_snakemake_alone_shares_the_cache_and_sees_changed_code(rerun, tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("rules", "scripts", "config", "envs", "profiles", "workflow_lib"):
        shutil.copytree(CHECKOUT / folder, checkout / folder)
    shutil.copy2(CHECKOUT / "Snakefile", checkout)
    style = checkout / "workflow_lib/svgmrf/report/page/static/page.css"
    style.write_text(f"{style.read_text()}\n.changed {{ color: red; }}\n")
    config = json.loads((rerun.out / "run.json").read_text())["config"] | {"output": rerun.out.name}
    (tmp_path / "config.yaml").write_text(json.dumps(config))

    command = [*SNAKEMAKE, "--cores", 2, "--configfile", "../config.yaml"]
    assert steps_run(rerun.out, lambda: finish(command, cwd=checkout)) == {"figures", "report", "publish"}
    assert ".changed" in (rerun.out / "report.html").read_text(encoding="utf-8")


def test_an_input_counts_as_changed_by_its_content_and_not_its_date(fresh, tmp_path):
    fresh.tissue = shutil.copytree(fresh.tissue, tmp_path / "tissue")
    positions = next(fresh.sections[0].rglob("tissue_positions*.csv"))

    def read_sections():
        return steps_run(fresh.out, lambda: fresh("--", "--until", "cohort"))

    assert read_sections() == {"ingest", "cohort"}
    positions.touch()
    assert read_sections() == set()

    stamp, untouched = positions.stat(), (fresh.out / "logs/ingest/simulated_2.log").stat().st_mtime_ns
    header, *rows = positions.read_bytes().splitlines(keepends=True)
    positions.write_bytes(b"".join([header, *reversed(rows)]))
    os.utime(positions, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert read_sections() == {"ingest", "cohort"}
    assert (fresh.out / "logs/ingest/simulated_2.log").stat().st_mtime_ns == untouched


@pytest.mark.long
def test_another_workflow_can_use_ours_as_a_module(rerun, tmp_path):
    out = rerun.out.rename(tmp_path / "networks")
    config = json.loads((out / "run.json").read_text())["config"] | {"output": "networks"}
    (tmp_path / "config.yaml").write_text(
        json.dumps({"svgmrf": config, "samples": ["theirs"], "qc": "theirs"})
    )
    for redone in (".svgmrf/work/staged/enrichment/go.tsv", "enrichment/go.tsv"):
        (out / redone).unlink()
    (tmp_path / "Snakefile").write_text(
        """
from svgmrf.support.home import WORKFLOW_HOME

configfile: "config.yaml"

module svgmrf:
    snakefile: str(WORKFLOW_HOME / "Snakefile")
    config: config["svgmrf"]

use rule * from svgmrf exclude all as svgmrf_*

rule copy_terms:
    default_target: True
    input: rules.svgmrf_publish.output
    output: "terms.tsv"
    shell: "cp networks/enrichment/go.tsv {output}"
"""
    )
    finish([*SNAKEMAKE, "--cores", 2], cwd=tmp_path)
    assert len(read_table(tmp_path / "terms.tsv"))
