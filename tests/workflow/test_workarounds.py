"""Each way round Snakemake: that its reason still holds, and that it works."""

import logging
import os
import signal
import sys
from collections import Counter

import psutil
import pytest

from svgmrf.workflow.workarounds import messages, warm_client
from tests.runs.harness import SNAKEMAKE, finish, start, wait_for

RULES = """
import sys
from svgmrf.workflow.workarounds import interpreter, warm_jobs
{opening}

rule all:
    input: expand("{{name}}.txt", name=config.get("names", "a b").split())

rule work:
    output: "{{name}}.txt"
    log: "{{name}}.log"
    script: "work.py"
"""
SCRIPT = """
from svgmrf.workflow.workarounds import warm_jobs
warm_jobs.hand_over()

import os, signal, sys, time
name = snakemake.wildcards.name
if name == "fails":
    print("its own words", file=sys.stderr)
    os._exit(3)
if name == "killed":
    os.kill(os.getpid(), signal.SIGKILL)
if name == "killed_in_a_shell":
    os._exit(128 + signal.SIGKILL)
with open("part", "w") if name == "waits" else open(snakemake.output[0], "w") as file:
    print(os.getpid(), "anndata" in sys.modules, os.environ["OMP_NUM_THREADS"], file=file)
if name == "waits":
    os.rename("part", "waiting")
    time.sleep(600)
"""
SPEAK = """
import sys
from pathlib import Path
from snakemake.cli import main
from snakemake.logging import logger
from svgmrf.workflow.workarounds.messages import PlainMessages

said = open("said", "w", buffering=1)
logger.addFilter(lambda record: print(record.msg, file=said) or True)
logger.addFilter(PlainMessages(Path.cwd(), show_all_steps=False))
main(sys.argv[1:])
"""


def workflow(folder, opening=""):
    (folder / "Snakefile").write_text(RULES.format(opening=opening))
    (folder / "work.py").write_text(SCRIPT)
    # An older script is no reason to run again.
    os.utime(folder / "work.py", (0, 0))
    return [*SNAKEMAKE, "--cores", 1, "--keep-going", "--directory", folder, "-s", folder / "Snakefile"]


def test_each_script_gets_a_new_python_whose_path_needs_quoting(tmp_path):
    python = tmp_path / "my python"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    spaced = f"sys.executable = {str(python)!r}"
    assert "not found" in finish(workflow(tmp_path, spaced), succeeds=False).replace(
        "No such file", "not found"
    )

    finish(workflow(tmp_path, f"{spaced}; interpreter.quote_interpreter()"))
    first, second = ((tmp_path / f"{name}.txt").read_text().split() for name in "ab")
    assert first[0] != second[0]
    assert first[1] == second[1] == "False"


def test_the_client_runs_what_is_not_ours_as_python_would(tmp_path):
    client = [sys.executable, "-S", "-P", warm_client.__file__]
    (tmp_path / "theirs.py").write_text("import psutil, sys; print(sys.argv[1:], sys.flags.no_site)")
    served = os.environ | {warm_client.ADDRESS_VARIABLE: str(tmp_path / "no server")}
    assert finish([*client, tmp_path / "theirs.py"], env=served) == "[] 0\n"
    assert finish([*client, "-m", "theirs", "a b"], cwd=tmp_path, env=served) == "['a b'] 0\n"
    (tmp_path / "ours.py").write_text("\nfrom svgmrf.workflow.layout import MATRICES; print('done here')")
    assert finish([*client, tmp_path / "ours.py"], env=served) == "done here\n"


def test_a_warm_job_has_its_libraries_and_ends_as_a_cold_one_would(tmp_path):
    opening = "warm_jobs.start_server(); warm_jobs.skip_preambles()"
    command = [*workflow(tmp_path, opening), "--config", "names=a fails killed waits"]
    process = start(command, env=os.environ | {"TMPDIR": "/tmp"})
    wait_for(tmp_path / "waiting", process)
    fork = psutil.Process(int((tmp_path / "waiting").read_text().split()[0]))
    server = fork.parent()
    [job] = [
        child
        for child in psutil.Process(process.pid).children(recursive=True)
        if child.cmdline()[-1].endswith("work.py") and not child.children()
    ]
    job.send_signal(signal.SIGTERM)
    fork.wait(timeout=30)

    screen = process.communicate(timeout=120)[0]
    assert (tmp_path / "a.txt").read_text().split()[1:] == ["True", "1"]
    assert "its own words" in screen
    assert "exit status 3" in screen
    assert messages.KILLED.search(screen)
    for _ in range(300):
        if not server.is_running() or server.status() == psutil.STATUS_ZOMBIE:
            break
        psutil.wait_procs([server], timeout=0.1)
    else:
        pytest.fail("the server outlived its run")


def spoken(folder, *options, succeeds):
    """What Snakemake itself said, and the lines that were left for the user."""
    (folder / "speak.py").write_text(SPEAK)
    arguments = workflow(folder)[len(SNAKEMAKE) :]
    screen = finish([sys.executable, "speak.py", *arguments, *options], succeeds, cwd=folder)
    return (folder / "said").read_text(), [line.strip() for line in screen.splitlines() if line.strip()]


def test_progress_and_an_idle_run_are_all_that_is_shown_of_a_good_run(tmp_path):
    said, shown = spoken(tmp_path, "--config", "names=a", succeeds=True)
    assert "Building DAG" in said
    assert shown == ["1 of 2 steps (50%) done", "2 of 2 steps (100%) done"]
    [line] = spoken(tmp_path, "--config", "names=a", succeeds=True)[1]
    assert line.startswith("Nothing to be done")


def test_failures_are_told_once_and_in_plain_words(tmp_path):
    names = "fails killed killed_in_a_shell"
    said, shown = spoken(tmp_path, "--retries", 1, "--config", f"names={names}", succeeds=False)
    for words in messages.ECHOES.pattern.split("|"):
        assert words in said
    assert Counter(shown) == {
        "its own words": 2,
        "A step was killed. It probably ran out of memory.": 4,
        "Step work is tried again.": 3,
        **{f"Step work failed. Log: {tmp_path / name}.log": 2 for name in names.split()},
    }


@pytest.mark.parametrize(
    ("status", "slurm_log", "cause"),
    [
        ("FAILED", "error: StepId=3.0 exceeded memory limit (9 > 8), being killed", "It ran out of memory."),
        ("FAILED", "error: Detected 1 oom-kill event(s) in StepId=3.0", "It ran out of memory."),
        ("OUT_OF_MEMORY", None, "It ran out of memory."),
        ("TIMEOUT", "", "It ran out of time."),
        ("NODE_FAIL", "", "SLURM status is: 'NODE_FAIL'."),
    ],
)
def test_a_job_that_slurm_ended_has_its_cause(status, slurm_log, cause, tmp_path, capsys):
    """`make slurm-check` provokes the first of these on a real SLURM."""
    logs = [tmp_path / "own.log", tmp_path / "slurm.log"]
    if slurm_log is not None:
        logs[1].write_text(slurm_log)
    error = {"levelno": logging.ERROR, "rule_name": "fit", "log": logs}
    record = logging.makeLogRecord(error | {"rule_msg": f"SLURM status is: '{status}'. "})
    assert not messages.PlainMessages(tmp_path, show_all_steps=False).filter(record)
    assert capsys.readouterr().err == f"Step fit failed. {cause} Log: {logs[0]}, {logs[1]}\n"


def test_a_script_ends_its_own_process_and_not_snakemakes(tmp_path):
    command = workflow(tmp_path)
    ending = (
        "import gc\nfrom svgmrf.workflow.workarounds import short_lives\nshort_lives.pause_collection()\n"
    )
    ending += "short_lives.resume_collection()\nopen(snakemake.output[0], 'w').close()\n"
    (tmp_path / "work.py").write_text(
        ending + "print('collecting:', gc.isenabled())\nshort_lives.end_now(0)\n"
    )
    assert finish(command).count("collecting: True") == 2


CHAIN = """
from svgmrf.workflow.workarounds import until
if config:
    until.allow_chained_targets()

rule last:
    input: "third"
    output: touch("last")

for name, before in dict(third=["second"], second=["first"], first=[]).items():
    rule:
        name: name
        input: before
        output: touch(name)
"""


def test_until_may_name_a_rule_and_one_that_needs_it(tmp_path):
    (tmp_path / "Snakefile").write_text(CHAIN)
    command = [*SNAKEMAKE, "--cores", 1, "--scheduler", "greedy", "--until", "first", "third"]
    assert "Out of jobs" in finish(command, succeeds=False, cwd=tmp_path)

    (tmp_path / "first").unlink()
    finish([*command, "--config", "mended=1"], cwd=tmp_path)
    assert (tmp_path / "third").exists()
    assert not (tmp_path / "last").exists()
