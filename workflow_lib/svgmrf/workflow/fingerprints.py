"""Digests that tell Snakemake when code or an input has changed, which it cannot see by itself."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.support.home import PACKAGE, WORKFLOW_HOME
from svgmrf.workflow.layout import read_state, write_state

# The packages whose version can change a result.
COMPUTING_PACKAGES = (
    *("anndata", "cvxpy", "gseapy", "harmonypy", "igraph", "kmedoids", "networkx", "numba"),
    *("numpy", "pandas", "phate", "scikit-learn", "scipy", "shapely", "squidpy", "gglasso"),
)


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_stamp(path: Path) -> list[int]:
    """Changes with any write, even one that puts the old size and modification time back."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


class Checksums:
    """Checksums of the user's files, remembered until a file is touched."""

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._known = read_state(memory)

    def of(self, path: str | Path) -> str:
        return self.of_all([path])[str(path)]

    def of_all(self, paths: Iterable[str | Path]) -> dict[str, str]:
        before = dict(self._known)
        checksums = {str(path): self._current(path) for path in paths}
        if self._known != before:
            with suppress(OSError):
                write_state(self._known, self._memory)
        return checksums

    def _current(self, path: str | Path) -> str:
        key = str(path)
        try:
            stamp = file_stamp(Path(path))
            if self._known.get(key, {}).get("stamp") != stamp:
                self._known[key] = {"stamp": stamp, "sha256": file_checksum(Path(path))}
        except OSError as error:
            cause = f"cannot be read ({error.strerror})."
            raise InputError(path, cause, "Check the path and its permissions.") from None
        return self._known[key]["sha256"]


@cache
def package_versions(names: tuple[str, ...] = COMPUTING_PACKAGES) -> dict[str, str]:
    versions = {}
    for name in names:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@cache
def code_digest(*, draws: bool) -> str:
    """Of the packages' versions and the computing code, and for a job that `draws`, the drawing code too."""
    files = [path for top in (PACKAGE, WORKFLOW_HOME / "scripts") for path in sorted(top.rglob("[!.]*"))]
    digest = hashlib.sha256(repr(package_versions()).encode())
    for path in files:
        # numba and Python fill __pycache__ during a run.
        if path.is_file() and path.parent.name != "__pycache__" and (draws or not _is_drawing(path)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _is_drawing(path: Path) -> bool:
    is_page = path.suffix in (".j2", ".js", ".css")
    return is_page or path.stem in ("report", "figures", "pl") or path.is_relative_to(PACKAGE / "report")
