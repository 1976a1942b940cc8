"""The analysis steps, as functions on arrays, frames and AnnData. They do not import each other."""
