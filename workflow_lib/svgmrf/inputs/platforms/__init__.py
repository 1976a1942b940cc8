"""One module for each platform or container. Each gives the `Pieces` of a section."""
