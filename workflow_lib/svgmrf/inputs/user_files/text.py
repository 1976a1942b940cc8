"""Text files in the encodings that editors and spreadsheets save."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from charset_normalizer import from_bytes

from svgmrf.errors import InputError
from svgmrf.inputs.files import CHUNK_BYTES, COPY_AGAIN, open_bytes, read_bytes, reading
from svgmrf.support.limits import MAX_TEXT_BYTES, MAX_TEXT_LINES, check_limit

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_OFFICE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_SAVE_AS_TEXT = "Save it as plain text in UTF-8 (in a spreadsheet: 'CSV UTF-8')."


def read_text(path: str | Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file, gzipped or not, with plain line ends."""
    content = read_bytes(Path(path), limit)
    text = _tidied(content.decode(_encoding(path, content))).rstrip("\x1a")
    if _CONTROL.search(text):
        raise InputError(path, "it holds binary data, not text.", _SAVE_AS_TEXT)
    check_limit(path, text.count("\n"), MAX_TEXT_LINES, "lines", "Check that it is the right file.")
    return _CODE_FENCE.sub("", text)


def read_lines(path: Path, limit: int) -> Iterator[list[str]]:
    """The lines of a file that is too large for `read_text`, some megabytes at a time."""
    with open_bytes(path, limit) as stream, reading(path, "text"):
        start = stream.peek(CHUNK_BYTES)
        # No character is cut in two, if the cut is just before a line's end.
        encoding = _encoding(path, start[: max(start.rfind(b"\n"), 0) // 4 * 4] or start)
        text = io.TextIOWrapper(stream, encoding)
        while block := text.read(8 * CHUNK_BYTES) + text.readline(8 * CHUNK_BYTES):
            if "\0" in block:
                raise InputError(path, "it holds binary data, or is damaged.", COPY_AGAIN)
            yield _tidied(block).rstrip("\x1a").removesuffix("\n").split("\n")


def _encoding(path: str | Path, content: bytes) -> str:
    if content.startswith(_OFFICE_SIGNATURES):
        raise InputError(path, "this is a workbook, document or zip archive, not plain text.", _SAVE_AS_TEXT)
    # The library takes some valid UTF-8, such as a column of −1, for Windows-1252.
    if b"\0" not in content and content.decode(errors="ignore").encode() == content:
        return "utf-8"
    if (found := from_bytes(content, cp_isolation=_ENCODINGS).best()) is None:
        raise InputError(path, "its encoding is not UTF-8, UTF-16 or Windows-1252.", _SAVE_AS_TEXT)
    return found.encoding


def _tidied(text: str) -> str:
    # Joining files leaves byte-order marks in the middle; pasting from a web page leaves odd spaces.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: quoted, and cut short when they are many or long."""
    quoted = [repr(str(name)[:80]) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more or "none"
