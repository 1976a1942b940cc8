"""Digests that tell Snakemake when code or an input has changed, which it cannot see by itself."""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from itertools import accumulate
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.support.home import PACKAGE
from svgmrf.workflow.layout import read_state, write_state

# The packages whose version can change a result.
COMPUTING_PACKAGES = (
    *("anndata", "cvxpy", "gseapy", "harmonypy", "igraph", "kmedoids", "networkx", "numba"),
    *("numpy", "pandas", "phate", "scikit-learn", "scipy", "shapely", "squidpy", "gglasso", "liana"),
)
# The folder of files, other than code, that a module or subpackage reads.
_ASSETS = {"inputs/annotation.py": ["data"], "report/page": ["report", "results"]}
_DOTTED = re.compile(r"(?<![\w.])(\w+)((?:\.\w+)+)")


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
def code_digest(script: Path, tool: str | None = None) -> str:
    """Covers package versions, and the files that the script and its function of `svgmrf.tl` reach."""
    checksums = sorted(_checksum_at(path, *file_stamp(path)) for path in reached_files(script, tool))
    return hashlib.sha256(repr((checksums, package_versions())).encode()).hexdigest()[:16]


@cache
def _checksum_at(path: Path, *stamp: int) -> str:
    return file_checksum(path)


def reached_files(script: Path, tool: str | None = None) -> set[Path]:
    """The script, each module of ours that it reaches, and their assets."""
    reached, waiting = set(), [script, *(_files_of(f"{PACKAGE.name}.tl.{tool}") if tool else [])]
    while waiting:
        module = waiting.pop()
        if module not in reached:
            reached.add(module)
            waiting.extend(_imported_files(module))
    modules = "".join(f"{path}/" for path in reached - {script})
    for top in [top for top in _ASSETS if f"{PACKAGE / top}/" in modules]:
        assets = (path for folder in _ASSETS[top] for path in (PACKAGE / folder).rglob("*"))
        # numba and Python fill these folders during a run.
        own = (path for path in assets if path.parent.name != "__pycache__")
        reached.update(path for path in own if path.is_file() and path.suffix != ".py")
    return reached


@cache
def _imported_files(module: Path) -> list[Path]:
    if module == PACKAGE / "report/catalogue.py":
        return [*PACKAGE.glob("results/*/report.py")]
    # A home's tables are declared in its __init__.py, which its steps name without importing it.
    files = [module.with_name("__init__.py")] if module.parent.parent == PACKAGE / "results" else []
    return files + [path for name in _imported_names(module) for path in _files_of(name)]


def _files_of(name: str) -> list[Path]:
    top, *inner = name.split(".")
    if top != PACKAGE.name:
        return []
    if home := _lazy_homes(PACKAGE.joinpath(*inner[:-1])).get(name.rpartition(".")[2]):
        inner = home.split(".")[1:]
    stem = PACKAGE.joinpath(*inner)
    return [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]


@cache
def _lazy_homes(package: Path) -> dict[str, str]:
    """The module behind each name that the package loads on first use."""
    source = package / "__init__.py"
    source = source if source.is_file() else package.with_suffix(".py")
    for node in ast.parse(source.read_bytes()).body if source.is_file() else []:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "_HOMES":
            return ast.literal_eval(node.value)
    return {}


def _imported_names(module: Path) -> Iterator[str]:
    """What the module imports, and what it reaches as an attribute of that, as in `svgmrf.ElemQ`."""
    source, bound = module.read_text(encoding="utf-8"), {}
    for node in _statements(ast.parse(source).body):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            for alias in node.names:
                top = alias.name.partition(".")[0]
                bound[alias.asname or top] = alias.name if alias.asname else top
        elif isinstance(node, ast.ImportFrom):
            anchor = module.parents[node.level - 1].relative_to(PACKAGE.parent).parts if node.level else ()
            parent = ".".join([*anchor, *filter(None, [node.module])])
            yield parent
            yield from (f"{parent}.{alias.name}" for alias in node.names)
            bound |= {alias.asname or alias.name: f"{parent}.{alias.name}" for alias in node.names}
    # By the text, since a walk over all expressions would delay each run by a second.
    for first, rest in set(_DOTTED.findall(source)):
        if bound.get(first, "").startswith(PACKAGE.name):
            yield from accumulate(rest.split(".")[1:], "{}.{}".format, initial=bound[first])


def _statements(body: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """At any depth. What only a type checker imports never runs, and is left out."""
    for node in body:
        yield node
        for_checker = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
        for part in ("orelse", "finalbody", "handlers", "cases", *["body"] * (not for_checker)):
            yield from _statements(getattr(node, part, ()))
