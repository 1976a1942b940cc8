"""What `svgmrf check` says about a file or folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from svgmrf.inputs.samples import is_sheet, list_samples
from svgmrf.inputs.sections.section import describe, read_section
from svgmrf.support.section_warnings import one_for_each_cause


def check_sections(path: Path, choices: Mapping[str, Any]) -> dict[str, Any]:
    """One section's `describe`; or `sections`, a list of those with their names, and all their `warnings`."""
    sections = []
    for sample in list_samples(path if is_sheet(path) else None, [path], choices):
        if sample.source:
            facts = describe(read_section(sample.source))
            sections.append(
                {"name": sample.name, **facts, "warnings": [*sample.warnings, *facts["warnings"]]}
            )
    if len(sections) == 1 and not is_sheet(path):
        return {key: value for key, value in sections[0].items() if key != "name"}
    warnings = one_for_each_cause({section["name"]: section["warnings"] for section in sections})
    return {"sections": sections, "warnings": warnings}


def check_text(facts: Mapping[str, Any]) -> str:
    lines = []
    for section in facts.get("sections", [facts]):
        lines += [f"Section {section['name']}"] if "name" in section else []
        lines += [
            f"{section['spots']:,} {'cells' if section['single_cells'] else 'spots'}, "
            f"{section['genes']:,} genes, {section['total_counts']:,} counts",
            f"{section['width_um']:,.0f} by {section['height_um']:,.0f} microns; "
            f"species: {section['species']}",
        ]
    return "\n".join(
        lines + ([f"Warning: {warning}" for warning in facts["warnings"]] or ["Nothing looks wrong."])
    )
