"""Settings: one module a section, and `site.Settings` for the whole."""
