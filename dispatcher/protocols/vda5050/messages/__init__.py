"""What goes over the wire: headers, instant actions, and how to read a state."""
