"""Rewrites the table of settings in docs/configuration.md from the schema. `make docs` runs this."""

import json
from itertools import groupby
from pathlib import Path

from svgmrf.config.schema import key_rules

PAGE = Path(__file__).resolve().parents[1] / "docs" / "configuration.md"
_MARK = "<!-- `make docs` writes the rest of this page from the schema. -->\n"


def current_page() -> str:
    lines = []
    for group, keys in groupby(key_rules(), key=lambda key: key.rpartition(".")[0]):
        lines += ["", f"## {group.replace('_', ' ').capitalize() or 'General'}", ""]
        for key in keys:
            rule = key_rules()[key]
            is_empty = rule["default"] in (None, [])
            default = "empty" if is_empty else f"`{json.dumps(rule['default']).strip(chr(34))}`"
            others = [f"`{value}`" for value in rule.get("enum", ()) if value != rule["default"]]
            lines.append(f"- `{key}` ({' or '.join([default, *others])}): {rule['description']}")
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
