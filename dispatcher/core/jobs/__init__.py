"""A job's life. `lifecycle` makes every transition, and the other modules say when."""
