"""Rewrites the table of settings in docs/configuration.md from the schema. `make docs` runs this."""

import json
from pathlib import Path

from svgmrf.config.schema import allowed_values, key_rules

PAGE = Path(__file__).resolve().parents[1] / "docs" / "configuration.md"
_MARK = "<!-- `make docs` writes the rest of this page from the schema. -->\n"


def current_page() -> str:
    lines = ["", "| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
    for key, rule in key_rules().items():
        default = (
            "empty" if rule["default"] in (None, []) else f"`{json.dumps(rule['default']).strip(chr(34))}`"
        )
        lines.append(f"| `{key}` | {default} | {allowed_values(rule)} | {rule['description']} |")
    return PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
