"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.files import COPY_AGAIN, read_bytes, read_chunks
from svgmrf.support.limits import MAX_TEXT_BYTES, MAX_TEXT_LINES, check_limit

# The little-endian UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OFFICE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_SAVE_AS_TEXT = "Save it as plain text in UTF-8 (in a spreadsheet: 'CSV UTF-8')."
# UTF-8's accents and quotes, and the runs of high bytes that Cyrillic, Greek and East Asian code pages make.
_OTHER_BYTES = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80|[\xa1-\xff]{4}|[\xa1-\xaa\xac-\xba]{2}")
_CELL_START = r"(?<![^\n,;\t\"\d])"
_ODD_TEXT = re.compile(
    rf"""
    (?<![A-Za-z]) [À-ÖØ-öø-ÿŠŒŽšœžŸµ]{{2}} (?![A-Za-z])  # a word of accents only
    | [^\x00-\x7f\xa0’”»…“«„]{{3}}                      # three signs or accents in a row
    | [ƒˆ˜‚‹›‰†‡¤¦¨¬¯¸] [^\x00-@\xa0]                   # a rare sign inside a word
    | [^\x00-\x7f\xa0] [ƒˆ˜‚‹›‰†‡¤¦¨¬¯¸]
    | [^\x00-\x7f’”»…] [@^`{{~]                         # Shift-JIS and Big5 end characters in these
    | ’[¡-º] | [²³¶·¹º¼½¾][À-ÿ]                          # signs that never meet
    | [a-z][ŠŒŽ] | Ÿ[a-z]                               # a capital inside a word
    | [ŠŒŽšœžŸ] (?![A-Za-z]{{2}}) (?<![A-Za-z]{{2}}.)   # these letters hardly stand in short words
    | ‘[^’\n]*$ | ^[^„\n]*“[^”\n]*$ | ^[^“„”\n]*(?<!\d)”[^”\n]*$  # a quote without its partner
    | (?<![^\n,;\t]) [’™] [^\x00-@]                     # what cannot begin a cell
    | {_CELL_START} [–—•] ([^\x00-\x7f] | [@-~](?![A-Za-z]))
    | {_CELL_START} [^\x00-\xa0][@-~] ([¡-¿][@-~] | [^\x00-\xa0]{{2}})  # two characters of Big5
    """,
    re.MULTILINE | re.VERBOSE,
)


def read_text(path: str | Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, gzipped or not, with plain line ends."""
    path = Path(path)
    content = read_bytes(path, limit)
    if content.startswith(_OFFICE_SIGNATURES):
        raise InputError(path, "this is a workbook, document or zip archive, not plain text.", _SAVE_AS_TEXT)
    text = _decode(path, content).rstrip("\x1a")
    if _CONTROL.search(text):
        raise InputError(path, "it holds binary data, not text.", _SAVE_AS_TEXT)
    text = _tidied(text)
    check_limit(path, text.count("\n"), MAX_TEXT_LINES, "lines", "Check that it is the right file.")
    return _CODE_FENCE.sub("", text)


def read_lines(path: Path, limit: int) -> Iterator[list[str]]:
    """The lines of a file that is too large for `read_text`, some megabytes at a time."""
    chunks = read_chunks(path, limit)
    first = next(chunks, b"")
    if (second := next(chunks, None)) is None:
        yield read_text(path).split("\n")
        return
    decoder, rest = codecs.getincrementaldecoder(_encodings(first)[0])(), ""
    for chunk in chain([first, second], chunks, [b""]):
        try:
            text = rest + decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError:
            raise InputError(path, "its encoding is not UTF-8 or UTF-16.", _SAVE_AS_TEXT) from None
        if "\0" in text or len(rest) > len(first):
            raise InputError(path, "it holds binary data, or is damaged.", COPY_AGAIN)
        # A line end of two characters may be cut in the middle.
        held = "\r" if chunk and text.endswith("\r") else ""
        *lines, rest = _tidied(text.removesuffix(held)).split("\n")
        rest += held
        yield lines if chunk else [*lines, rest.rstrip("\x1a")]


def _tidied(text: str) -> str:
    # Joining files leaves byte-order marks in the middle; pasting from a web page leaves odd spaces.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: quoted, and cut short when they are many or long."""
    quoted = [repr(str(name)[:80]) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more or "none"


def _decode(path: Path, content: bytes) -> str:
    for encoding in _encodings(content):
        if encoding == "cp1252" and not is_western(content):
            continue
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(
        path, "its encoding is not UTF-8, UTF-16 or Windows-1252, or is a mixture of them.", _SAVE_AS_TEXT
    )


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
    start = content[:4096]
    if start[1::2].count(0) > len(start) / 4:
        return ("utf-16-le",)
    if start[::2].count(0) > len(start) / 4:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")


def is_western(content: bytes) -> bool:
    accented = b"\n".join({line for line in content.splitlines() if not line.isascii()})
    return not (_OTHER_BYTES.search(accented) or _ODD_TEXT.search(accented.decode("cp1252", "replace")))
