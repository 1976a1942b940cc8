"""Quality control of one section, and the joining of sections into a cohort."""

from svgmrf.inputs.cohort import cohort_species, join_sections, quality_control, shared_genes

__all__ = ["cohort_species", "join_sections", "quality_control", "shared_genes"]
