"""Differential edges between regions, with each pair of regions first thinned to the same depth."""

from svgmrf.stages.differential.comparison import compare_regions

__all__ = ["compare_regions"]
