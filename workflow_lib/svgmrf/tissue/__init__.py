"""Spots and their counts, as every stage sees them."""
