"""What people see of a running site: logs, metrics and status."""
