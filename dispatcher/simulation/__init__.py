"""Simulated fleets, scenarios, replay and reports."""
