"""Protocols: bytes to events, and decisions to bytes."""
