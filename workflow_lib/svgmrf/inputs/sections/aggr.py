"""The libraries of `spaceranger aggr`. A barcode ends in its library's row of aggregation.csv."""

import re
from collections import Counter
from pathlib import Path

from svgmrf.errors import InputError
from svgmrf.inputs.typed.text import listing, read_text
from svgmrf.inputs.typed.typed_table import read_typed_table

_NAME_COLUMNS = ("library_id", "sample_id")
_NUMBER = re.compile(r"[ACGT]{8}[-.](\d+)\b")
_SAME_RUN = "Use the aggregation.csv that `spaceranger aggr` wrote with this matrix."


def library_names(positions: Path, table_path: Path | None) -> dict[str, str]:
    """The number of each library by its name, which is that number where the table is missing."""
    numbers = sorted(set(_NUMBER.findall(read_text(positions))), key=int)
    if table_path is None:
        return {number: number for number in numbers}
    table = read_typed_table(table_path, lambda columns: bool({*columns} & {*_NAME_COLUMNS}), _SAME_RUN)
    names = table.column(next(name for name in _NAME_COLUMNS if name in table.columns))
    if faulty := [name for name, uses in Counter(names).items() if uses > 1 or not name]:
        raise InputError(table_path, f"a library's name is blank or repeated: {listing(faulty)}.", _SAME_RUN)
    if numbers != [str(row + 1) for row in range(len(names))]:
        raise InputError(
            table_path,
            f"it lists {len(names)} libraries, "
            f"but the barcodes in {positions.name} end in {listing(numbers)}.",
            _SAME_RUN,
        )
    return dict(zip(names, numbers, strict=True))
