"""Matching barcodes between files."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.typed.text import listing

# R turns the hyphen into a dot when barcodes pass through column names.
_FIRST_LIBRARY = re.compile(r"[-.]1$")
_SEQUENCE = re.compile(r"(?<![A-Z])[ACGT]{14,}(?![A-Z])")


def find_barcodes(wanted: Sequence[str], among: Sequence[str]) -> list[int]:
    """Where each wanted barcode stands in `among`, or -1. Letter case and a final -1 may differ."""
    exact = {barcode: index for index, barcode in enumerate(among)}
    found = [exact.get(barcode, -1) for barcode in wanted]
    if -1 not in found:
        return found
    loose: dict[str, int] = {}
    for index, barcode in enumerate(among):
        key = barcode_key(barcode)
        loose[key] = -1 if key in loose else index
    return [
        loose.get(barcode_key(barcode), -1) if at < 0 else at
        for barcode, at in zip(wanted, found, strict=True)
    ]


def check_distinct(path: Path, barcodes: Sequence[str]) -> None:
    if "" in barcodes:
        raise InputError(path, "a spot has no barcode.", "Give every spot its barcode.")
    if repeated := [barcode for barcode, uses in Counter(barcodes).items() if uses > 1]:
        raise InputError(
            path,
            f"{len(repeated):,} barcodes occur more than once, such as {listing(repeated[:1])}.",
            "Give each section files of its own, with each spot once.",
        )


def barcode_key(barcode: str) -> str:
    return _FIRST_LIBRARY.sub("", barcode).upper()


def sequence_of(barcode: str) -> str:
    """The bases of a barcode, without what joining sections has added to it; or ''."""
    found = _SEQUENCE.search(barcode.upper())
    return found[0] if found else ""
