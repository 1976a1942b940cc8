import os

import pytest

from svgmrf.errors import InputError
from svgmrf.workflow.launcher import _slurm_options


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """Stand-ins for SLURM's commands, on a cluster that keeps no accounts."""

    def with_config(line):
        for name, body in {"sbatch": "", "sacct": "exit 1", "scontrol": f"echo '{line}'"}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", os.fspath(tmp_path))

    return with_config


@pytest.mark.parametrize(
    "line", ["MinJobAge               = 10 sec", "MinJobAge = 180 sec", "permission denied"]
)
def test_a_cluster_that_would_never_report_a_job_is_refused(cluster, line):
    cluster(line)
    with pytest.raises(InputError, match="MinJobAge"):
        _slurm_options()


def test_squeue_serves_where_it_remembers_jobs_for_long_enough(cluster):
    cluster("MinJobAge               = 300 sec")
    assert _slurm_options()[-1] == "squeue"
    with pytest.raises(InputError, match="at least 360 s"):
        _slurm_options(["--slurm-init-seconds-before-status-checks", "120"])


def test_a_cluster_with_no_sacct_at_all_is_checked_too(cluster, tmp_path):
    cluster("MinJobAge               = 10 sec")
    (tmp_path / "sacct").unlink()
    with pytest.raises(InputError, match="MinJobAge"):
        _slurm_options()
