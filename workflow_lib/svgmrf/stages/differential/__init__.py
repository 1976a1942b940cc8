"""Differential edges between regions, with each pair of regions first thinned to the same depth."""

from svgmrf.stages.differential.comparison import compare_regions
from svgmrf.stages.differential.sample import compared_spots

__all__ = ["compare_regions", "compared_spots"]
