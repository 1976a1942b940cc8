"""How results are kept in an AnnData, and how a stage sees that AnnData."""
