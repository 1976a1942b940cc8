"""Names of patients and conditions that could mean two things."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing

_MISSING = {"na", "nan", "n/a", "#n/a", "<na>", "null"}
_NUMBERED = re.compile(r"(?:m|mouse|rat|animal|r|rep|replicate)?[-_ #]?0*(\d+)", re.IGNORECASE)


def check_names(rows: Iterable[tuple[str, str, str]], source: str | Path) -> None:
    """`rows` has each section's block, patient and condition, with '' for a blank."""
    patients: dict[str, set[str]] = defaultdict(set)
    unknown = set()
    for block, patient, condition in rows:
        if patient.casefold() in _MISSING:
            unknown.add(block)
        if condition.casefold() in _MISSING or len(unknown) > 1:
            kind, name = ("patient", patient) if len(unknown) > 1 else ("condition", condition)
            raise InputError(
                source,
                f"it gives the {kind} {name!r}, which may be a name or a missing value.",
                f"If that is the {kind}'s name, spell it otherwise. Else fill in the {kind}, or leave out "
                "those sections.",
            )
        if patient and condition:
            patients[condition].add(patient)
    first, *others = list(patients.values()) or [set()]
    shared = sorted(first.intersection(*others)) if others else []
    numbers = [[_NUMBERED.fullmatch(name) for name in names] for names in patients.values()]
    if shared and all(all(own) and min(int(found[1]) for found in own if found) <= 1 for own in numbers):
        raise InputError(
            source,
            f"the patients {listing(shared)} occur in each of the conditions {listing(patients)}. They may "
            "be the same individuals, to be compared in pairs, or be numbered anew in each condition.",
            f"If they are different ones, give each its own name, such as {min(patients)}_{shared[0]}. If "
            "they are the same, name them P1, P2 and so on. A sample sheet's `patient` column does either.",
        )
