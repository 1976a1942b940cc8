"""The regions' names on the page."""

from svgmrf.report.declaration import Listing, Part

REPORT = Part(
    listings={"region_names": Listing("region_names", "region description programmes regulators markers")}
)
