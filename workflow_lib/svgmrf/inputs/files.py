"""Bytes from users' files: unpacked, bounded in size, and with every failure as an InputError."""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.support.limits import largest_expansion

COPY_AGAIN = "Copy, download or export the file again."
_CHUNK_BYTES = 8 * 2**20


class ChoiceError(InputError):
    """A setting would settle it. For an AnnData in memory an argument does, which `in_notebook` names."""

    def __init__(self, source: str | Path, cause: str, remedy: str, in_notebook: str = "") -> None:
        super().__init__(source, cause, remedy)
        self.in_notebook = in_notebook or remedy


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


def read_chunks(path: Path, limit: int) -> Iterator[bytes]:
    """The content in pieces. Gzip is told by content, since browsers unpack files without renaming them."""
    plausible = largest_expansion(file_size(path, limit))
    with reading(path, "a plain or gzipped file"), path.open("rb") as stored:
        stream = gzip.GzipFile(fileobj=stored) if stored.peek(2)[:2] == b"\x1f\x8b" else stored
        total = 0
        while chunk := stream.read(_CHUNK_BYTES):
            total += len(chunk)
            if total > limit:
                raise _too_large(path, limit)
            if total > plausible:
                raise InputError(path, "it unpacks to far more than real data of its size does.", COPY_AGAIN)
            yield chunk


def read_bytes(path: Path, limit: int) -> bytes:
    return b"".join(read_chunks(path, limit))


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(
        path,
        f"it is larger than the limit of {limit // 2**20:,} MiB for this kind of file.",
        "Check that it is the right file. For Visium HD, use larger bins.",
    )
