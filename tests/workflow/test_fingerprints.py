import inspect
import shutil
from pathlib import Path

import pytest

from svgmrf import tl
from svgmrf.support.home import PACKAGE, WORKFLOW_HOME
from svgmrf.workflow import fingerprints, results_file


@pytest.mark.parametrize(
    ("changed", "redone", "kept"),
    [
        ("results/hubs/ranking.py", "step hubs", "fit"),
        ("results/hubs/__init__.py", "step hubs", "fit"),
        ("results/comparison/step.py", "step compare", "step hubs"),
        ("estimator/fitting/fuse.py", "fit", "step regions"),
        ("estimator/search.py", "experiment_trial", "step regions"),
        ("results/regions/pam.py", "step regions", "genes"),
        ("data/releases.json", "step enrich", "step compare"),
        ("report/page/static/page.css", "report", "step enrich"),
        ("results/hubs/section.html.j2", "report", "figures"),
        ("results/hubs/report.py", "figures", "step hubs"),
    ],
)
def test_a_changed_file_changes_the_digest_of_the_rules_that_reach_it(
    tmp_path, monkeypatch, changed, redone, kept
):
    package = shutil.copytree(PACKAGE, tmp_path / "svgmrf", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprints, "PACKAGE", package)

    def digests():
        fingerprints._imported_files.cache_clear()
        return [
            fingerprints.code_digest.__wrapped__(WORKFLOW_HOME / f"scripts/{script}.py", *tool)
            for script, *tool in map(str.split, (redone, kept))
        ]

    before = digests()
    (package / changed).write_bytes((package / changed).read_bytes() + b"\n")
    after = digests()
    fingerprints._imported_files.cache_clear()
    assert after[0] != before[0]
    assert after[1] == before[1]


@pytest.mark.parametrize(
    "code",
    ["from svgmrf import ElemQ", "import svgmrf as sv; sv.ElemQ()", "import svgmrf; svgmrf.tl.networks"],
)
def test_a_name_that_loads_on_first_use_is_followed_to_its_module(tmp_path, code):
    (tmp_path / "script.py").write_text(code)
    reached = fingerprints.reached_files(tmp_path / "script.py")
    assert PACKAGE / "estimator/model.py" in reached
    assert PACKAGE / "results/hubs/ranking.py" not in reached


def test_the_version_of_squidpy_counts():
    assert "squidpy" in fingerprints.package_versions()


@pytest.mark.parametrize("tool", tl.__all__)
def test_no_step_reaches_a_figure(tool):
    reached = fingerprints.reached_files(WORKFLOW_HOME / "scripts/step.py", tool)
    assert Path(inspect.getfile(inspect.unwrap(getattr(tl, tool)))) in reached
    assert not [path for path in reached if "report" in (path.stem, *path.parts[-3:-1])]


def test_what_numba_caches_beside_the_pages_files_is_not_one_of_them(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "PACKAGE", tmp_path / "svgmrf")
    files = [
        "report/page/__init__.py",
        "results/hubs/section.html.j2",
        "results/hubs/__pycache__/ranking.nbi",
    ]
    for name in files:
        (tmp_path / "svgmrf" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "svgmrf" / name).touch()
    (tmp_path / "script.py").write_text("import svgmrf.report.page")
    reached = {path.name for path in fingerprints.reached_files(tmp_path / "script.py")}
    assert reached == {"script.py", "__init__.py", "section.html.j2"}


def test_many_checksums_are_saved_once_and_not_again(tmp_path, monkeypatch):
    paths, saved = [tmp_path / name for name in "abc"], []
    for path in paths:
        path.write_text(path.name)
    monkeypatch.setattr(fingerprints, "write_state", lambda state, _: saved.append(len(state)))
    memory = fingerprints.Checksums(tmp_path / "memory.json")
    assert memory.of_all(paths) == {str(path): memory.of(path) for path in paths}
    assert saved == [3]


def test_a_package_that_no_step_imports_does_not_count():
    assert "scanpy" not in fingerprints.package_versions()


def test_the_record_has_the_version_of_a_checkout_that_is_not_installed(monkeypatch):
    monkeypatch.setattr(results_file, "package_versions", lambda names: {"numpy": "2"})
    version = results_file.run_record({}, {}, [], {})["versions"]["svgmrf"]
    assert f'version = "{version}"' in (WORKFLOW_HOME / "pyproject.toml").read_text()
