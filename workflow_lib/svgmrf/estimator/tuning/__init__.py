"""The search for the penalties: its grid, its criteria and its path."""
