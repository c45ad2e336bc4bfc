"""Layouts that are made of square cells."""
