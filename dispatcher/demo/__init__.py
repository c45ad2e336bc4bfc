"""`dispatcher demo`: the real daemon, its embedded broker and a simulated site, in one process."""
