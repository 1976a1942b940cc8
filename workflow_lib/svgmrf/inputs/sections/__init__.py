"""Counts, positions and images, as instruments and other tools write them."""
