"""The daemon: the link to the broker and the epoch loop. Also the client that the small commands use."""
