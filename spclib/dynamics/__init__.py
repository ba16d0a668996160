"""Frequency after an incident: the model of Fig. 2, simulated on a schedule."""
