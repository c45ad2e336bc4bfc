"""Reads and writes layouts. `formats` is the way in."""
