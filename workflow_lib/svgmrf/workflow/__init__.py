"""What the Snakefile, its scripts and the launcher share."""
