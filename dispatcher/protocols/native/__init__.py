"""The native protocol: JSON under dispatch/v1/<site>/."""
