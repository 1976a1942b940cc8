"""One fit at given penalties: the backward map, then each gene pair's problem."""
