"""Tissue regions, by a mixture model or by PAM, and the distances between regions."""

from svgmrf.stages.regions.choice import Regions
from svgmrf.stages.regions.medoids import medoid_distances
from svgmrf.stages.regions.mixture_search import mixture_regions
from svgmrf.stages.regions.search import find_regions

__all__ = ["Regions", "find_regions", "medoid_distances", "mixture_regions"]
