"""The version of what svgmrf stores."""

# Raise this, and add a tested migration to annotated/folder.py, whenever a stored result changes its form.
FORMAT_VERSION = 4
