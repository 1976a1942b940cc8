import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from svgmrf.estimator.numerics.threads import map_in_turns, map_threads, take_turns, thread_count

MODULE = """
from svgmrf.estimator.numerics.compiled import compiled

@compiled
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


@pytest.mark.parametrize(("user_folder", "second_run"), [("cache", "42 1"), ("__pycache__/cache", "42 0")])
def test_without_a_writable_package_folder(user_folder, second_run, tmp_path):
    """A second process loads from the user's cache folder, and compiles again only if that fails too."""
    (tmp_path / "module.py").write_text(MODULE)
    (tmp_path / "__pycache__").write_text("A file in the way stops root too, which permissions would not.")
    environment = os.environ | dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(tmp_path / user_folder))
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, tmp_path / "module.py"]
    outputs = [subprocess.check_output(command, env=environment, text=True).strip() for _ in range(2)]
    assert outputs == ["42 0", second_run]


def test_blas_has_one_thread_inside_a_map_and_gets_its_own_back():
    def blas_threads(_=None):
        return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]

    with threadpool_limits(2):
        before = blas_threads()
        inside = map_threads(lambda _: map_threads(blas_threads, [0], 2)[0], range(3), 2)
        assert blas_threads() == before
    assert all(counts.count(1) > before.count(1) for counts in inside)


def test_items_that_take_turns_never_compute_on_more_threads_than_given():
    computing, crowds, stages = set(), [], []

    def work(item):
        for _ in range(3):
            computing.add(item)
            time.sleep(0.005)
            crowds.append(len(computing))
            stages.append(item)
            computing.remove(item)
            take_turns()
        return 1 / (item - 7)

    assert map_in_turns(work, range(5), 2) == [1 / (item - 7) for item in range(5)]
    assert max(crowds) == 2
    last_stages = [len(stages) - 1 - stages[::-1].index(item) for item in (0, 1)]
    assert stages.index(2) < max(last_stages), "the third item waited for a whole one to end"
    with pytest.raises(ZeroDivisionError):
        map_in_turns(work, range(6, 11), 2)


def test_another_packages_blas_without_threads_leaves_the_estimator_its_own(monkeypatch):
    libraries = SimpleNamespace(info=lambda: [{"num_threads": 4}, {"num_threads": 1}])
    monkeypatch.setattr("svgmrf.estimator.numerics.threads._blas", lambda: libraries)
    monkeypatch.setattr("svgmrf.estimator.numerics.threads.usable_cores", lambda: 8)
    assert thread_count(None) == 4
