"""Choice of the spatially variable genes that enter the networks."""

from svgmrf.stages.genes.section import section_log_p
from svgmrf.stages.genes.selection import combine_sections, select_genes

__all__ = ["combine_sections", "section_log_p", "select_genes"]
