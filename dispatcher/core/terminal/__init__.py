"""Container terminals: cranes, and jobs that must be served in order."""
