"""The figures that the page's sentences quote."""

import json
import re
from collections.abc import Iterator
from typing import Any

from svgmrf.report.catalogue import PARTS
from svgmrf.report.declaration import as_rows
from svgmrf.report.results import Results
from svgmrf.tables.catalogue import GROUPS

_MAPS, _NAMES = 9, 8
# Whose differences come first.
_BY_INTEREST = ("patients", "states", "distance", "links", "programmes")


def overview(results: Results) -> dict[str, Any]:
    found = {
        "spots": len(results.tissue.spots),
        "cautions": _cautions(results),
        "sections": len(results.tissue.sections),
        "blocks": results.tissue.spots["block"].nunique(),
        "homes_by_interest": sorted(PARTS, key=_interest),
        **_gallery(results),
    }
    for part in PARTS.values():
        found |= part.quoted(results)
    return found


def _interest(home: str) -> int:
    return next((rank for rank, word in enumerate(_BY_INTEREST) if word in home), len(_BY_INTEREST))


def _gallery(results: Results) -> dict[str, Any]:
    """The programmes with a map on the first screen, and further ones that are worth their name there."""
    found = results.programmes
    labels = found["label"]
    last = found.assign(
        artefact=found["flag"].isin(["technical", "spillover"]),
        unlabelled=labels == "",
        again=labels.duplicated(),
    )
    stable = last[last["stable"]] if last["stable"].any() else last
    shown = stable.sort_values(["artefact", "unlabelled", "again"]).index[:_MAPS]
    others = last[~last.index.isin(shown) & ~last[["artefact", "unlabelled", "again"]].any(axis=1)]
    return {"gallery": as_rows(found[found.index.isin(shown)]), "also_named": list(others.index[:_NAMES])}


def _cautions(results: Results) -> dict[str, list[str]]:
    """The warnings by the home of the step that gave them. Those about the input have the empty name."""
    home_of = {table.step: home for home, tables in GROUPS.items() for table in tables}
    home_of |= {step: home for home, part in PARTS.items() for step in part.other_steps}
    # Several steps may say the same, and the first of them on the page shows it.
    order, fitting = ["", *GROUPS], results.source.fitting_records()
    homes = sorted(
        ((home_of.get(own.step, ""), own.warnings) for own in fitting), key=lambda own: order.index(own[0])
    )
    said_by = {text: home for home, warnings in homes[::-1] for text in warnings}
    said_by |= dict.fromkeys(results.source.annotations.uns.get("warnings", []), "")
    cautions: dict[str, list[str]] = {}
    for text in results.run["warnings"]:
        # The steps call every row of the counts a spot.
        worded = re.sub(r"\bspot(?=s?\b)", results.spot, text)
        cautions.setdefault(said_by.get(text, ""), []).append(worded)
    return cautions


def flat_settings(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting as `--set` would name it."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
