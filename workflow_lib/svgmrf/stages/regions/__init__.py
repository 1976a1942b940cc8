"""Tissue regions: PAM on expression and position, and the distances between regions."""

from svgmrf.stages.regions.medoids import medoid_distances
from svgmrf.stages.regions.search import Regions, find_regions

__all__ = ["Regions", "find_regions", "medoid_distances"]
