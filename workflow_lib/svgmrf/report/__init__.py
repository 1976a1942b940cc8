"""The figures and the report, made from an AnnData that holds results."""
