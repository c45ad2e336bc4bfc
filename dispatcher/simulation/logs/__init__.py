"""Turns a job log or an export into a workload."""
