"""A grid with its profiles: reading, checking and writing it."""
