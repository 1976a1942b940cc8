import shutil

import pytest

from svgmrf.support.home import PACKAGE, WORKFLOW_HOME
from svgmrf.workflow import fingerprints


@pytest.mark.parametrize(
    ("changed", "redone", "kept"),
    [
        ("stages/hubs/__init__.py", "hubs", "fit"),
        ("tl/_compare.py", "compare", "hubs"),
        ("estimator/fitting/fuse_absolute.py", "fit", "regions"),
        ("estimator/tuning/climb.py", "experiment_trial", "regions"),
        ("stages/regions/pam.py", "regions", "genes"),
        ("data/releases.json", "enrich", "compare"),
        ("report/page/static/page.css", "report", "enrich"),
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
            fingerprints.code_digest.__wrapped__(WORKFLOW_HOME / f"scripts/{name}.py")
            for name in (redone, kept)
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
    assert PACKAGE / "stages/hubs/__init__.py" not in reached


def test_the_version_of_squidpy_counts():
    assert "squidpy" in fingerprints.package_versions()
