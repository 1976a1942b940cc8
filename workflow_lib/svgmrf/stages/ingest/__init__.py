"""Quality control of one section, and the joining of sections into a cohort."""

from svgmrf.stages.ingest.cohort import cohort_species, join_sections, shared_genes
from svgmrf.stages.ingest.quality import quality_control

__all__ = ["cohort_species", "join_sections", "quality_control", "shared_genes"]
