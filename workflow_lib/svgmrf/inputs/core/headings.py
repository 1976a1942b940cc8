"""What a column's heading says that it holds, as patterns for its `column_key`. It needs no NumPy."""

import re
from collections.abc import Iterable

from svgmrf.inputs.user_files.tables import column_key

Heading = re.Pattern[str]
# The `section_key` that says not to split a file, and the `patient_key` that says not to use its patients.
NONE = "none"
# Joins the columns of a `section_key` that needs several, as where each slide numbers its cores from 1.
AND = "+"
_ENDING = r"_?(ids?|names?|label|key|number|no|index|s)?"
SECTION = re.compile(rf"((brain|tissue)_?)?(section|library|sample|slice|capture_?area|puck){_ENDING}")
# These often name sections, but may name a batch within one, or a run of several.
BATCH = re.compile(rf"(batch|orig_ident|slide){_ENDING}")
ABOUT_SAMPLES = re.compile(
    r"(^|_)(section|library|sample|slice|slide|batch|patient|donor|subject|animal|mouse|specimen|replicate"
    r"|condition|treatment|time_?point|dataset|experiment|run|bregma|individual|participant|case|core|punch"
    r"|biopsy|tma)(id|s)?($|_)"
)
ABOUT_CELLS = re.compile(
    r"type|clust|class|leiden|louvain|annot|label|ident|phase|lineage|state|niche|domain|layer|predict|snn"
    r"|segment|count|genes|feature|doublet|in_tissue|array_|^(x|y|row|col)$"
)
PATIENT = re.compile(rf"(patient|donor|subject|individual|participant|animal|mouse|case){_ENDING}")
PERSONAL = re.compile(
    r"birth|patient|donor|(^|_)(dob|mrn|nhs|ssn|record|hospital|age|sex|gender|race|ethnicity|surname|address"
    r"|postcode|zip|date|(first|last|full)_?name)($|_)"
)
CORE = re.compile(rf"((tma_?)?(core|punch|biopsy)|tma_?(spot|position)){_ENDING}")
CONDITION = re.compile(rf"condition{_ENDING}")
FIELD = re.compile(rf"(fov|field_?of_?view){_ENDING}")
# Whole numbers under these headings are measurements, however few their values.
MEASURED = re.compile(r"count|area|volume|width|height|mean|max|min|genes|feature|umi|^n_|_px$|^[xyz]$|^z_")


def may_divide(key: str) -> bool:
    """Whether a vendor's table of cells with this column may hold several sections."""
    return any(form.fullmatch(key) for form in (SECTION, PATIENT, CORE, CONDITION))


def names_sections(name: str) -> bool:
    return any(form.fullmatch(column_key(name)) for form in (SECTION, BATCH))


def may_name_sections(name: str) -> bool:
    return names_sections(name) or may_divide(column_key(name))


def field_column(names: Iterable[str]) -> str | None:
    """The column that names each cell's field of view."""
    return next((name for name in names if FIELD.fullmatch(column_key(name))), None)


def names_columns(section_key: str | None, keys: Iterable[str]) -> bool:
    """A setting for all sections may be meant for another file's columns."""
    return bool(section_key) and {column_key(part) for part in str(section_key).split(AND)} <= set(keys)
