"""Vehicles: their reports, their time-outs, and where they go without a job."""
