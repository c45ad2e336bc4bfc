"""The engine: deterministic, synchronous and free of I/O."""
