import shutil

import pytest

from svgmrf.support.home import PACKAGE, WORKFLOW_HOME
from svgmrf.workflow import fingerprints


@pytest.mark.parametrize(
    ("changed", "redone", "kept"),
    [
        ("stages/hubs.py", "hubs", "networks"),
        ("estimator/fitting/fuse_absolute.py", "networks", "regions"),
        ("stages/regions/pam.py", "regions", "genes"),
        ("data/releases.json", "enrich", "hubs"),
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
