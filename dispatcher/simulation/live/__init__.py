"""Plays a simulated site to a real daemon over MQTT."""
