"""Turns a job log or an export into a workload, and finds out from an export what really happened."""
