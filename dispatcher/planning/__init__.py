"""Plans made ahead of time: milk-run tours and one-way aisles."""
