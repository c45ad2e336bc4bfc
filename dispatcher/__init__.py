"""Real-time job dispatch for AGV and forklift fleets.

The public interface is the `dispatcher` command, the MQTT topics, the HTTP routes and the file formats.
The Python modules are internal, apart from the names listed here.
"""

__all__ = ["__version__"]
__version__ = "0.2.0"
