"""Programmes: groups of genes that rise and fall together within regions."""
