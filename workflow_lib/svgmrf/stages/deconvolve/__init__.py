"""Cell-type proportions of each spot, by RCTD (Cable et al. 2022) in its all-types mode."""

from svgmrf.stages.deconvolve.profiles import check_reference
from svgmrf.stages.deconvolve.proportions import by_region, deconvolve

__all__ = ["by_region", "check_reference", "deconvolve"]
