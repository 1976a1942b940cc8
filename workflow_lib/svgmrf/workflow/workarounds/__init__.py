"""Every way round Snakemake. Each module gives its reason, and tests/workflow/test_workarounds.py fails
when Snakemake no longer behaves as that reason says."""
