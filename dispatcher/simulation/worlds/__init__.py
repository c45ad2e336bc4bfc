"""A simulated fleet that does a workload under the engine."""
