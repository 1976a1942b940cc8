"""The paper's simulation experiments and the methods that they compare."""
