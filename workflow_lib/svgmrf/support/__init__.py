"""Helpers that know the machine and nothing of the analysis."""
