import pytest
from anndata import AnnData

from svgmrf.support.home import WORKFLOW_HOME
from svgmrf.workflow import fingerprints, results_file


@pytest.mark.parametrize(
    ("changed", "computing", "drawing"),
    [
        ("results/hubs/__init__.py", True, True),
        ("estimator/fitting/fuse.py", True, True),
        ("data/releases.json", True, True),
        ("report/page/__init__.py", False, True),
        ("results/hubs/section.html.j2", False, True),
        ("results/hubs/report.py", False, True),
        ("results/hubs/__pycache__/ranking.nbi", False, False),
    ],
)
def test_a_changed_figure_redoes_no_computation(tmp_path, monkeypatch, changed, computing, drawing):
    def digests():
        return [fingerprints.code_digest.__wrapped__(draws=draws) for draws in (False, True)]

    monkeypatch.setattr(fingerprints, "PACKAGE", tmp_path)
    (tmp_path / changed).parent.mkdir(parents=True)
    (tmp_path / changed).write_text("before")
    before = digests()
    (tmp_path / changed).write_text("after")
    assert [new != old for new, old in zip(digests(), before, strict=True)] == [computing, drawing]


def test_only_packages_that_many_steps_compute_with_redo_every_step():
    assert "squidpy" in fingerprints.package_versions()
    assert not {"scanpy", "liana"} & fingerprints.package_versions().keys()


def test_many_checksums_are_saved_once_and_not_again(tmp_path, monkeypatch):
    paths, saved = [tmp_path / name for name in "abc"], []
    for path in paths:
        path.write_text(path.name)
    monkeypatch.setattr(fingerprints, "write_state", lambda state, _: saved.append(len(state)))
    memory = fingerprints.Checksums(tmp_path / "memory.json")
    assert memory.of_all(paths) == {str(path): memory.of(path) for path in paths}
    assert saved == [3]


def test_the_record_has_the_version_of_a_checkout_that_is_not_installed(monkeypatch):
    monkeypatch.setattr(results_file, "package_versions", lambda names: {"numpy": "2"})
    version = results_file.run_record(AnnData(), {}, {})["versions"]["svgmrf"]
    assert f'version = "{version}"' in (WORKFLOW_HOME / "pyproject.toml").read_text()
