"""Each way round Snakemake: that its reason still holds, and that it works."""

import os
import signal
import sys
from pathlib import Path

import psutil
import pytest
import snakemake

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
with open("part", "w") if name == "waits" else open(snakemake.output[0], "w") as file:
    print(os.getpid(), "anndata" in sys.modules, os.environ["OMP_NUM_THREADS"], file=file)
if name == "waits":
    os.rename("part", "waiting")
    time.sleep(600)
"""


def workflow(folder, opening=""):
    (folder / "Snakefile").write_text(RULES.format(opening=opening))
    (folder / "work.py").write_text(SCRIPT)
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


def test_snakemake_still_says_what_is_matched():
    source = "".join(
        path.read_text(encoding="utf-8") for path in Path(snakemake.__file__).parent.rglob("*.py")
    )
    for words in ("Nothing to be done", "steps (", *messages.ECHOES.pattern.split("|")):
        assert words in source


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
