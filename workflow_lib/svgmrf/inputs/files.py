"""Bytes from users' files: unpacked, bounded in size, and with every failure as an InputError."""

import gzip
import io
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from svgmrf.errors import InputError
from svgmrf.support.limits import largest_expansion

COPY_AGAIN = "Copy, download or export the file again."
CHUNK_BYTES = 2**20


class ChoiceError(InputError):
    """There are several readings, and a setting of `input` settles it. `in_notebook` is for `sv.tl`."""

    def __init__(
        self, source: str | Path, cause: str, setting: str, values: Sequence[object] = (), more: str = ""
    ) -> None:
        value = values[0] if values else "NAME"
        others = f" It may also be {', '.join(map(repr, values[1:12]))}." * (len(values) > 1)
        ways = f"`--set {shlex.quote(f'input.{setting}={value}')}`, a column of the sample sheet"
        super().__init__(
            source,
            cause,
            f"Set `{setting}`: with {ways}, or `sv.read({setting}={value!r})`.{others} {more}".strip(),
        )
        argument = {"layer": "layer", "section_key": "library_key"}.get(setting)
        call = f"{argument}={value!r}" if argument else f"adata = sv.read(adata, {setting}={value!r})"
        self.in_notebook = f"Use `{call}`.{others} {more}".strip()


@contextmanager
def reading(path: Path, form: str) -> Iterator[None]:
    """Report any failure to parse `path` as `form`. Parsers raise every kind of error on damaged files."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(path, "you may not read this.", "Ask its owner for read permission.") from error
    except MemoryError as error:
        raise InputError(path, "it does not fit in memory.", "Run with more memory.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            path, f"it cannot be read as {form}, so it may be truncated or damaged ({detail}).", COPY_AGAIN
        ) from error


def file_size(path: Path, limit: int) -> int:
    """The size of a regular file of at most `limit` bytes. A pipe or a device might never end."""
    with reading(path, "a file"):
        if not path.is_file():
            cause = "this is not a file." if path.exists() else "there is no such file."
            raise InputError(path, cause, "Check the path.")
        size = path.stat().st_size
    if size > limit:
        raise _too_large(path, limit)
    return size


def stored_bytes(path: Path) -> int:
    """Of a file, or of all the files in a folder."""
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file())


class _Bounded(io.RawIOBase):
    def __init__(self, path: Path, stream: Any, limit: int, plausible: int) -> None:
        self.path, self.stream, self.limit, self.plausible, self.total = path, stream, limit, plausible, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with reading(self.path, "a plain or gzipped file"):
            self.total += (size := self.stream.readinto(buffer))
        if self.total > self.limit:
            raise _too_large(self.path, self.limit)
        if self.total > self.plausible:
            raise InputError(self.path, "it unpacks to far more than real data of its size does.", COPY_AGAIN)
        return size


@contextmanager
def open_bytes(path: Path, limit: int) -> Iterator[io.BufferedReader]:
    """Gzip is told by content, since browsers unpack files without renaming them."""
    plausible = largest_expansion(file_size(path, limit))
    with reading(path, "a file"):
        stored = path.open("rb")
    with stored:
        stream = gzip.GzipFile(fileobj=stored) if stored.peek(2)[:2] == b"\x1f\x8b" else stored
        yield io.BufferedReader(_Bounded(path, stream, limit, plausible), CHUNK_BYTES)


def read_bytes(path: Path, limit: int) -> bytes:
    with open_bytes(path, limit) as stream:
        return b"".join(iter(lambda: stream.read(CHUNK_BYTES), b""))


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(
        path,
        f"it is larger than the limit of {limit // 2**20:,} MiB for this kind of file.",
        "Check that it is the right file. For Visium HD, use larger bins.",
    )
