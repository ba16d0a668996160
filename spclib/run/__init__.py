"""Chaining windows into a run, and storing it."""
