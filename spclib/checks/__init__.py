"""The audit of a run, independent of the model."""
