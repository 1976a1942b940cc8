import errno
import shutil
from pathlib import Path

import pytest

from svgmrf.errors import InputError
from svgmrf.workflow.failures import explain
from svgmrf.workflow.layout import OutputFolder
from svgmrf.workflow.publish import is_intact, publish
from tests.runs.harness import results

OLD = {"a/one.tsv": "old", "a/gone.tsv": "old", "b/gone.tsv": "old", "run.json": "old"}
NEW = {"a/one.tsv": "new", "c/two.tsv": "new", "run.json": "new"}


def put(folder, files):
    for name, text in files.items():
        (folder.staged / name).parent.mkdir(parents=True, exist_ok=True)
        (folder.staged / name).write_text(text)
    publish(folder, list(files))


def seen(folder):
    return {name: (folder.root / name).read_text() for name in results(folder.root)}


@pytest.fixture
def folder(tmp_path):
    folder = OutputFolder(tmp_path)
    put(folder, OLD)
    return folder


def test_stale_results_and_their_folders_go(folder):
    put(folder, NEW)
    assert seen(folder) == NEW
    assert not (folder.root / "b").exists()
    assert is_intact(folder)


def test_a_result_that_the_user_edited_is_kept(folder):
    (folder.root / "a/one.tsv").write_text("my notes")
    (folder.root / "a/gone.tsv").write_text("more notes")
    assert not is_intact(folder)
    put(folder, NEW)
    assert seen(folder) == NEW | {"a/one.edited-1.tsv": "my notes", "a/gone.edited-1.tsv": "more notes"}


@pytest.mark.parametrize("own", ["c/two.tsv", "c"])
def test_a_file_of_the_users_is_never_overwritten(folder, own):
    (folder.root / own).parent.mkdir(exist_ok=True)
    (folder.root / own).write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        put(folder, NEW)
    assert seen(folder) == OLD | {own: "mine"}


def test_a_full_disk_leaves_the_old_results_whole(folder, monkeypatch):
    def fill_up(source, target):
        Path(target).write_text("ha")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", fill_up)
    with pytest.raises(OSError) as failure:
        put(folder, NEW)
    assert "the disk is full" in str(explain(failure.value, folder.root))
    assert seen(folder) == OLD


@pytest.mark.parametrize("moves", range(5))
def test_a_publish_killed_at_any_move_never_passes_as_finished_and_can_be_completed(
    folder, monkeypatch, moves
):
    allowed, replace = iter(range(moves)), Path.replace

    def dying(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        put(folder, NEW)
    assert seen(folder) in (OLD, NEW) or "run.json" not in seen(folder)
    put(folder, NEW)
    assert seen(folder) == NEW
