"""What people ask of a running site. A command is obeyed in full, or refused without any change."""
