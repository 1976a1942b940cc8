"""Moves a finished run's files into the output folder, and touches nothing there that is not ours.

The manifest maps each published file to the checksums that it may have (two while a publish is under way)
and to its stamp, so that a killed publish can be finished and an edited result can be told from ours.
"""

import itertools
import logging
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.workflow.fingerprints import file_checksum, file_stamp
from svgmrf.workflow.layout import OutputFolder, read_state, write_state

RECORD = "run.json"


def staged_names(folder: OutputFolder, paths: Iterable[str | Path]) -> list[str]:
    """The result names of those `paths` that are staged, with folders opened."""
    staged = folder.staged.resolve()
    own = [path for given in paths if (path := Path(given).resolve()).is_relative_to(staged)]
    files = [file for path in own for file in (sorted(path.rglob("[!.]*")) if path.is_dir() else [path])]
    return [_result_name(file.relative_to(staged)) for file in files if not file.is_dir()]


def refuse_to_overwrite(folder: OutputFolder, names: Iterable[str]) -> None:
    published = read_state(folder.manifest)
    for name in names:
        target = folder.root / name
        blocked = next((parent for parent in target.parents if parent.is_file()), None)
        if blocked or (name not in published and (target.exists() or target.is_symlink())):
            raise foreign_file(blocked or target)


def foreign_file(path: Path) -> InputError:
    return InputError(
        path,
        "svgmrf did not write this file, and a result would overwrite it.",
        "Move it elsewhere, or choose another output folder.",
    )


def is_intact(folder: OutputFolder) -> bool:
    published = read_state(folder.manifest)
    try:
        return RECORD in published and all(
            entry.get("stamp") == file_stamp(folder.root / name) for name, entry in published.items()
        )
    except OSError:
        return False


def has_finished_run(folder: OutputFolder) -> bool:
    return RECORD in read_state(folder.manifest)


def publish(folder: OutputFolder, names: list[str]) -> None:
    """Make `names` the whole set of results. A result that the user has edited is kept beside the new one."""
    refuse_to_overwrite(folder, names)
    before = {name: entry["sha256"] for name, entry in read_state(folder.manifest).items()}
    wanted = {name: file_checksum(_staged_file(folder, name)) for name in names}
    present = {name: file_checksum(folder.root / name) for name in before if (folder.root / name).is_file()}
    changed = [name for name in wanted if present.get(name) != wanted[name]]
    stale = [name for name in present if name not in wanted]
    if (changed or stale) and RECORD in wanted:
        # The record goes first and returns last, so a mixture of two runs never has one.
        changed = [*(name for name in changed if name != RECORD), RECORD]

    incoming = folder.work / "incoming"
    incoming.mkdir(exist_ok=True)
    try:
        for number, name in enumerate(changed):
            shutil.copyfile(_staged_file(folder, name), incoming / str(number))
        allowed = before | {name: [*before.get(name, []), checksum] for name, checksum in wanted.items()}
        write_state({name: {"sha256": checksums} for name, checksums in allowed.items()}, folder.manifest)
        for name in changed + stale:
            if name in present and present[name] not in before[name]:
                _keep_aside(folder.root / name)
        for name in [RECORD] * (RECORD in changed) + stale:
            (folder.root / name).unlink(missing_ok=True)
        for number, name in enumerate(changed):
            (folder.root / name).parent.mkdir(parents=True, exist_ok=True)
            (incoming / str(number)).replace(folder.root / name)
    finally:
        shutil.rmtree(incoming)
    for emptied in {(folder.root / name).parent for name in stale}:
        with suppress(OSError):
            emptied.rmdir()
    after = {name: {"sha256": [wanted[name]], "stamp": file_stamp(folder.root / name)} for name in wanted}
    write_state(after, folder.manifest)


# A rule's folder of files cannot also hold other rules' outputs, so the graphs are staged apart.
def _result_name(staged: Path) -> str:
    return f"networks/{staged.name}" if staged.parent.name == "graphml" else staged.as_posix()


def _staged_file(folder: OutputFolder, name: str) -> Path:
    is_network = name.startswith("networks/") and name.endswith(".graphml")
    return folder.staged / (f"graphml/{Path(name).name}" if is_network else name)


def _keep_aside(path: Path) -> None:
    candidates = (
        path.with_name(f"{path.stem}.edited-{number}{path.suffix}") for number in itertools.count(1)
    )
    kept = path.rename(next(candidate for candidate in candidates if not candidate.exists()))
    logging.getLogger(__name__).warning("%s had been changed, and is kept as %s", path, kept.name)
