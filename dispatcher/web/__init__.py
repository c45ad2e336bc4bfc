"""The daemon's HTTP server and its pages."""
