"""How long work takes, from the settings and from the jobs so far."""
