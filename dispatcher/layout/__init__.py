"""The road graph, its stations, and travel over it."""
