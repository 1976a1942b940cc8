"""The typed cells of a design: blanks, two spellings of one name, and covariates that are numbers."""

import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import listing

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_LOOKS_MISSING = re.compile(r"#?n/?a|nan|null|unknown|missing|\?+", re.IGNORECASE)
# Only between letters: HER2- is not HER2, and P1_1 is not P11.
_JOINER = re.compile(r"(?<=[^\W\d_])[-_.](?=[^\W\d_])")
_NAMES_A_GROUP = re.compile(
    r"(?<![a-z])(batch|slide|run|lane|site|cent(er|re)|chip|plate|operator|cohort|group|id)(?![a-z])"
)


def as_text(column: pd.Series) -> pd.Series:
    """Each cell without its outer spaces, and "" where it is blank."""
    cells = column.astype(object)
    return cells.where(cells.notna(), "").map(lambda cell: unicodedata.normalize("NFC", str(cell)).strip())


def check_cells(cells: pd.Series, source: str | Path) -> list[str]:
    """Refuses blanks and respellings in a column that is indexed by section. Returns warnings."""
    column = cells.name
    if (blank := cells == "").any():
        raise InputError(
            source,
            f"the column {column!r} is blank for section {listing(cells.index[blank].unique())}.",
            "Fill it in for every section, or leave those sections out.",
        )
    names = pd.Series(sorted(set(cells)))
    for _, spellings in names.groupby(names.map(_plain)):
        if len(spellings) > 1:
            raise InputError(
                source,
                f"the column {column!r} has {listing(spellings)}, which differ only in case, spaces or "
                "punctuation.",
                "Spell them alike if they are the same, and clearly apart if they are not.",
            )
    if doubtful := [name for name in names if _LOOKS_MISSING.fullmatch(name)]:
        return [
            f"In the column {column!r}, {listing(doubtful)} counts as a name like any other. "
            "If it marks a missing value, fill that in or leave its sections out."
        ]
    return []


def covariate_columns(cells: pd.Series, source: str | Path) -> tuple[np.ndarray, list[str]]:
    """A covariate's columns of the model: a slope for a quantity, or else one column for each group."""
    name = cells.name
    numeric = cells.map(lambda cell: bool(_NUMBER.fullmatch(cell)))
    names_a_group = bool(_NAMES_A_GROUP.search(str(name).lower()))
    if not numeric.all():
        if numeric.mean() >= 0.5 and not names_a_group:
            raise InputError(
                source,
                f"the covariate {name!r} mixes numbers with {listing(cells[~numeric].unique())}.",
                "Give a plain number in every row, or a name that begins with a letter in every row.",
            )
        return indicators(cells), []
    numbers = cells.str.replace(",", ".").astype(float)
    distinct = np.unique(numbers)
    # With two values, a slope and groups are the same model.
    if len(distinct) <= 2 or names_a_group:
        return indicators(numbers), []
    if distinct[0] in (0, 1) and (np.diff(distinct) == 1).all() and len(distinct) < len(numbers):
        return indicators(numbers), [
            f"The covariate {name!r} is read as {len(distinct)} numbered groups. "
            "If it is a quantity, add 10 to each value, which gives it a slope."
        ]
    return ((numbers - numbers.mean()) / numbers.std()).to_numpy()[:, None], [
        f"The covariate {name!r} is read as a quantity, with a slope. "
        "If its numbers name groups, put a letter before each."
    ]


def indicators(labels: pd.Series) -> np.ndarray:
    return pd.get_dummies(labels).to_numpy(float)


def _plain(name: str) -> str:
    return _JOINER.sub("", "".join(unicodedata.normalize("NFKC", name).casefold().split()))
