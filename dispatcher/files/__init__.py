"""Readers of the tables and layouts that users bring."""
