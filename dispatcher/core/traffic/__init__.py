"""Joins traffic control to the engine: reports and assignments go in, and clearances come out."""
