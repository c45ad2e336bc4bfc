"""The units in which tables give their quantities."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dispatcher.files.words import bare, folded

_NAMED = re.compile(
    r"""
    ^(\w+)$                                                       # by itself
    | [(\[]\s?(\w+)\.?\s?[)\]]                                    # in brackets
    | \b(?:in|units?|einheit|단위)\b[\s:=]*(?=(\w+))              # "in km", "Unit: km"
    | (?:distances?|entfernung(?:en)?|거리|to|from)[\W_]+(m)\W*$  # "distance_m"
    | (?<![^\W_])(?!in\b)([^\W_]{2,})\W*$                         # a last word that is no letter or "in"
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Quantity:
    option: str
    """The field of `TableOptions` that names the unit where the table does not."""
    factors: Mapping[str, float]
    examples: str
    default: str | None = None

    @property
    def flag(self) -> str:
        return "--" + self.option.replace("_", "-")

    def factor(self, unit: str | None) -> float | None:
        return self.factors.get(bare(unit)) if unit else None

    def unit_in(self, titles: Iterable[str]) -> str | None:
        """The first unit that a title names as one. "Goods in" and "Hall M" name none."""
        named = (found[found.lastindex or 0] for text in titles for found in _NAMED.finditer(folded(text)))
        return next((word for word in named if self.factor(word)), None)


def _factors(spellings: Mapping[str, float]) -> dict[str, float]:
    return {bare(name): factor for names, factor in spellings.items() for name in names.split()}


_SECONDS = _factors(
    {
        "s sec secs second seconds sek sekunden 초 秒": 1,
        "ms msec millis milliseconds": 0.001,
        "m min mins minute minutes minuten 분 分": 60,
        "h hr hrs hour hours std stunden 시간": 3600,
        "d day days": 86400,
    }
)
DURATION = Quantity("duration_unit", _SECONDS, "s, ms, min or h")
TIME = Quantity("time_unit", _SECONDS, "s, ms, min, h, d or excel", default="s")
# A bare "ton" is left out: it is 1000 kg, 907 kg or 1016 kg, by country.
WEIGHT = Quantity(
    "weight_unit",
    _factors(
        {
            "kg kgs kilo kilos kilogram kilograms kilogramm 킬로그램 公斤 千克": 1,
            "t to mt tonne tonnes tonnen metric-ton metric-tons 톤 吨 トン": 1000,
            "g gram grams": 0.001,
            "lb lbs pound pounds": 0.45359237,
            "short-ton short-tons": 907.18474,
            "long-ton long-tons": 1016.0469088,
        }
    ),
    "kg, t, g, lb, short-ton or long-ton",
)
SPEED = Quantity(
    "speed_unit",
    _factors(
        {
            "m/s mps m/sec m-per-s m/초": 1,
            "km/h kph kmph km/hr km-per-h km/시": 1 / 3.6,
            "m/min mpm m/분": 1 / 60,
            "mm/s mmps": 0.001,
            "cm/s": 0.01,
            "mph": 0.44704,
            "ft/s fps": 0.3048,
            "ft/min fpm": 0.00508,
        }
    ),
    "m/s, km/h, m/min, mm/s, mph, ft/s or ft/min",
)
LENGTH = Quantity(
    "length_unit",
    _factors(
        {
            "m metre metres meter meters 미터": 1,
            "mm": 0.001,
            "cm": 0.01,
            "km kilometre kilometres kilometer kilometers": 1000,
            "ft feet foot": 0.3048,
            "in inch inches": 0.0254,
            "yd yards": 0.9144,
            "mi mile miles": 1609.344,
        }
    ),
    "m, mm, cm, km, ft, in or yd",
    default="m",
)
QUANTITIES = (TIME, DURATION, WEIGHT, SPEED, LENGTH)
UNCLEAR_UNITS = ("ton", "tons")
