"""Solve times beside the paper's formulation and PyPSA, and how they grow with size."""
