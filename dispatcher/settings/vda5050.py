"""VDA 5050 vehicles."""

from dispatcher.settings.section import Section


class Vda5050Settings(Section):
    pass
