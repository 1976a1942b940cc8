"""A released path; see released.py."""
