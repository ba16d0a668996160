"""Frequency in the time domain."""
