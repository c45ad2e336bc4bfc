"""The daemon's side of MQTT: its connection, and how it makes sure that its messages arrive."""
