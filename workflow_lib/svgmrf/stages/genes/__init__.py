"""Choice of the spatially variable genes that enter the networks."""

from svgmrf.stages.genes.selection import select_genes

__all__ = ["select_genes"]
