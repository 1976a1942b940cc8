"""Rewrites the tables' columns in docs/outputs.md from their declarations. `make docs` runs this."""

from collections import Counter
from itertools import groupby
from pathlib import Path

from svgmrf.tables.catalogue import GROUPS, TABLES
from svgmrf.tables.declaration import Table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "outputs.md"
_MARK = "<!-- `make docs` writes the rest of this page from the tables' declarations. -->\n"
# Columns that so many tables have, with one meaning, are explained once.
_COMMON = 5

Columns = tuple[str, str]  # their names, and their meaning


def current_page() -> str:
    times = Counter(own for table in TABLES.values() for own in _columns(table))
    most = {names: meaning for (names, meaning), count in times.most_common()[::-1] if count >= _COMMON}
    common = [own for own in times if most.get(own[0]) == own[1]]
    lines = ["", "## Common columns", "", *(f"- {names}: {meaning}." for names, meaning in common)]
    for result, homes in groupby(GROUPS, key=lambda home: home.partition(".")[0]):
        tables = [table for home in homes for table in GROUPS[home]]
        lines += ["", f"## {result.replace('_', ' ').capitalize()}"]
        for number, table in enumerate(tables):
            lines += ["", *_entry(table, tables[:number], common)]
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(lines) + "\n"


def _entry(table: Table, earlier: list[Table], common: list[Columns]) -> list[str]:
    title = f"**`{table.path}`** (`sv.get.{table.name}`). {table.about}"
    if twin := next((other for other in earlier if other.columns == table.columns), None):
        return [f"{title} It has the columns of `{twin.path}`."]
    columns = _columns(table) + ([("The others", table.further.meaning)] if table.further else [])
    shared = ", ".join(names for names, meaning in columns if (names, meaning) in common)
    own = [f"- {names}: {meaning}." for names, meaning in columns if (names, meaning) not in common]
    return [title + f" It has {shared}." * bool(shared), *[""] * bool(own), *own]


def _columns(table: Table) -> list[Columns]:
    return [
        (", ".join(f"`{name}`" for name in names), meaning)
        for meaning, names in groupby(table.columns, key=lambda name: table.columns[name].meaning)
    ]


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
