"""What all platforms share: finding files, and reading counts, genes, positions and units."""
