"""What the page says of the edges' marks."""

from typing import Any

from svgmrf.report.declaration import Part
from svgmrf.report.results import Results


def quoted(results: Results) -> dict[str, Any]:
    return {
        "tested_direct": bool(results.table("edges")["direct"].notna().any()),
        "marks": {
            "programme": int((results.edges["programme"] != "").sum()),
            **{mark: int(results.edges[mark].sum()) for mark in ("coupled", "direct")},
        },
    }


REPORT = Part(other_steps=("explain_edges",), quoted=quoted)
