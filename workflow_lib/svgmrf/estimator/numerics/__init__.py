"""Compilation, threads and linear algebra, with no statistics."""
