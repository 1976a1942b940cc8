"""What the sample sheet says about each section's patient, condition and covariates."""

import re
from collections.abc import Sequence
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.typed.sheet import Sample
from svgmrf.inputs.typed.text import listing
from svgmrf.inputs.typed.typed_table import column_key

_OWN_COLUMNS = ("library_id", "barcode", "total_counts", "detected_genes", "cell_area_um2", "region")
_OTHER_HEADINGS = {
    "patient": r"(patient|donor|subject|individual|animal)(_?(id|name|no|number))?",
    "condition": r"condition_\w+",
}


def design_columns(
    samples: Sequence[Sample], covariates: Sequence[str], source: str | Path
) -> dict[str, dict[str, str]]:
    """By column, then by section: patient, condition and the covariates, as text with '' for a blank.

    A covariate keeps the spelling of the setting. A `patient` or `condition` that is all blank is left out.
    """
    columns = {}
    for name in ("patient", "condition"):
        cells = {sample.name: getattr(sample, name) or "" for sample in samples}
        if any(cells.values()):
            columns[name] = cells
    known = list(dict.fromkeys(name for sample in samples for name in sample.cells))
    for name in covariates:
        key = column_key(name)
        if key not in known:
            raise InputError(
                source,
                f"`patients.covariates` names {name!r}, but the sample sheet's columns are {listing(known)}.",
                "Add that column to the sheet, or correct the setting.",
            )
        if name in _OWN_COLUMNS:
            raise InputError(
                source,
                f"the covariate {name!r} has the name of a column that svgmrf writes for each spot.",
                "Rename it in the sheet and in `patients.covariates`.",
            )
        if name not in ("section", "block"):
            columns.setdefault(name, {sample.name: sample.cells.get(key, "") for sample in samples})
    return columns


def unused_design_columns(samples: Sequence[Sample]) -> list[str]:
    """Warnings about columns that seem to name patients or conditions, under another heading."""
    columns = dict.fromkeys(name for sample in samples for name in sample.cells)
    warnings = []
    for wanted, form in _OTHER_HEADINGS.items():
        alike = [name for name in columns if re.fullmatch(form, name)]
        if alike and wanted not in columns:
            warnings.append(
                f"The column {alike[0]!r} is not used. If it gives the {wanted}, name it `{wanted}`."
            )
    return warnings
