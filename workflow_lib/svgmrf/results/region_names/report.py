"""The regions' names on the page."""

from typing import Any

from svgmrf.report.declaration import Listing, Part, as_rows
from svgmrf.report.results import Results

_LISTS = ("programmes", "regulators", "markers")


def quoted(results: Results) -> dict[str, Any]:
    """By region: its row, with lists for the columns that hold several."""
    return {
        "region_names": {
            row["region"]: row | {column: [*filter(None, row[column].split(";"))] for column in _LISTS}
            for row in as_rows(results.table("region_names"))
        }
    }


REPORT = Part(
    listings={"region_names": Listing("region_names", "region description programmes regulators markers")},
    quoted=quoted,
)
