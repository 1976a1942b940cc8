"""The test for an edge that differs between two groups."""
