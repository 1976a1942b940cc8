"""A simulated Visium tissue with a planted truth."""
