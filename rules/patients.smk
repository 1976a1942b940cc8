# The patient-level comparisons.
