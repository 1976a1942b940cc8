"""Rewrites the tables' columns in docs/outputs.md from their declarations. `make docs` runs this."""

from itertools import groupby
from pathlib import Path

from svgmrf.tables.catalogue import GROUPS
from svgmrf.tables.declaration import Table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "outputs.md"
_MARK = "<!-- `make docs` writes the rest of this page from the tables' declarations. -->\n"


def current_page() -> str:
    lines = []
    for home, tables in GROUPS.items():
        if not tables:
            continue
        heading = home.rpartition(".")[2].replace("_", " ").capitalize()
        lines += ["", f"## {heading}", "", "| File and `sv.get` | Column | Meaning |", "|---|---|---|"]
        for number, table in enumerate(tables):
            twin = next((other for other in tables[:number] if other.columns == table.columns), None)
            same = f" The columns of `{twin.path}`." if twin else ""
            lines.append(f"| **`{table.path}`**, `{table.name}` | | {table.about}{same} |")
            lines += [] if twin else _column_rows(table)
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(lines) + "\n"


def _column_rows(table: Table) -> list[str]:
    rows = [
        f"| | {', '.join(f'`{name}`' for name in names)} | {meaning} |"
        for meaning, names in groupby(table.columns, key=lambda name: table.columns[name].meaning)
    ]
    return rows + ([f"| | The others | {table.further.meaning} |"] if table.further else [])


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
