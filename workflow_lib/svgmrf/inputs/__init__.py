"""Readers for everything that users bring."""
