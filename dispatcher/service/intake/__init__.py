"""What the daemon does with each message that comes in."""
