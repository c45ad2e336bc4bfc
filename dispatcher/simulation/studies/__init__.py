"""Compares policies and fleet sizes over many runs."""
