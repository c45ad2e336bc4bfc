"""Builds orders from the layout: where a vehicle is, its way to a goal, and the order message."""
