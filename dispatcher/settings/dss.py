"""Rollouts, and the cranes that they model."""

from dispatcher.settings.section import Section


class DssSettings(Section):
    pass


class CraneSettings(Section):
    pass
