"""The weights of `balanced` and `anticipate`."""

from dispatcher.settings.section import Section


class BalancedSettings(Section):
    pass


class AnticipateSettings(Section):
    pass
