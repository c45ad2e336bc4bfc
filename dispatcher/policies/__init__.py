"""Policies: one file each, listed in `registry`."""
