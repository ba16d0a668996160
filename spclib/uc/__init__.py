"""The unit commitment problem (26) of one window."""
