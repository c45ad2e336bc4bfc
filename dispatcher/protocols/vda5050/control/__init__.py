"""Leads one vehicle: `following` reads its state, `steering` answers, and `reporting` tells the engine."""
