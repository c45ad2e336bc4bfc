"""The built-in scenarios, and the files that describe others."""
