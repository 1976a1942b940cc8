"""The constants that the search may try. Imports nothing heavy, since the workflow's rules read it."""

START_C_NU = (1.0, 1.25, 1.5)
