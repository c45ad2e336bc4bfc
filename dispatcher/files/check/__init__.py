"""What `dispatcher check` finds in a site's files."""
