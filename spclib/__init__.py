"""Unit commitment with frequency limits and primary reserve shared over HVDC links."""
