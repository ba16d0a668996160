"""Linear stand-ins for the nadir limit."""
