"""The figures and the report, made from a result folder alone."""
