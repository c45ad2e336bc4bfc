"""Plain data: what is asked, what is heard, what is decided, and the state in between."""
