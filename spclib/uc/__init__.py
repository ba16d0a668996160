"""The unit commitment (26) of one window: its rows, and how it is solved."""
