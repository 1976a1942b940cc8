"""Tells Windows-1252 from other code pages. It gives almost any bytes a meaning, so the text is judged."""

import re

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


def is_western(content: bytes) -> bool:
    accented = b"\n".join({line for line in content.splitlines() if not line.isascii()})
    return not (_OTHER_BYTES.search(accented) or _ODD_TEXT.search(accented.decode("cp1252", "replace")))
