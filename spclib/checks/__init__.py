"""The audit of a run, from its case and its tables alone."""
