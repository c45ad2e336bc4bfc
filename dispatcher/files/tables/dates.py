"""Takes dates, times of day and durations apart, as people and programs write them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dispatcher.files.tables.units import DURATION
from dispatcher.files.words import folded

# Abbreviations that several zones share (CST, IST, BST) are left to --timezone.
ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "kst": 9,
    "jst": 9,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "est": -5,
    "edt": -4,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_MONTH_NAMES = (
    "january januar janvier enero jän",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAY = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(mo|di|mi|do|fr|sa|so)\b"
    r"|\b(mon|diens|donners|frei|sams|sonn)tag|mittwoch|.요일|\(\w\)"
    r"|\b(at|of|de|um|uhr)\b|(?<=\d)(st|nd|rd|th)\b"
)
_HALF_DAY = re.compile(r"(?<![a-z])(?:(a\.? ?m\b\.?)|p\.? ?m\b\.?)|(오전|上午|午前)|오후|下午|午後")
_CLOCK = re.compile(
    r"(?<!\d)(\d{1,4}) ?[:시時时] ?(\d\d?)(?: ?[:분分] ?(\d\d?(?:[.,]\d+)?)[초秒]?| ?[분分])?"
    r"|(?<=\d{4} )(\d\d?)[.h](\d\d)(?:\.(\d\d(?:[.,]\d+)?))?(?![\d.])"
    r"|(?<=-\d\d[ -])(\d\d)\.(\d\d)\.(\d\d(?:\.\d+)?)"
    r"|(?<=^\d{8})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(?!\d)"
)
_PLAIN = re.compile(r"(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)(Z?)")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?: ?\(.*\)| [a-z]+|\[.*\])?")
_PARTS = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\d\s.,]+) ?")


class Moment(NamedTuple):
    days: dict[str, date]
    """By each order of day, month and year that makes a date of it, or under "" if the order is plain."""
    clock_s: float | None
    zone: str


@lru_cache(maxsize=64)
def zone_named(name: str) -> tzinfo | None:
    if name.lower() in ZONES:
        return timezone(timedelta(hours=ZONES[name.lower()]))
    if (offset := _OFFSET.fullmatch(name.lower())) and int(offset[2]) < 24:
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    for spelling in (name, name.title()) if "/" in name else ():
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(spelling)
    return None


def moment(cell: str) -> Moment | None:
    """A date, a time of day, or both."""
    if len(cell) > 80:
        return None
    if (plain := _PLAIN.fullmatch(cell)) and (days := _days(plain[1])):  # most logs, and much quicker
        return Moment(days, int(plain[2]) * 3600 + int(plain[3]) * 60 + float(plain[4]), plain[5].lower())
    return _spelt_moment(cell) or _rare_iso_moment(cell)


def _rare_iso_moment(cell: str) -> Moment | None:
    """Such as 2026-03-02T14, or a week date."""
    with suppress(ValueError):
        return _spelt_moment(datetime.fromisoformat(cell.upper()).isoformat())
    return None


def _spelt_moment(cell: str) -> Moment | None:
    text = folded(cell).lstrip("'")
    if half := _HALF_DAY.search(text):
        text = text.replace(half[0], "").strip()
    clock_s, zone = None, ""
    if clock := _CLOCK.search(text):
        hours, minutes, seconds = [*(float(p.replace(",", ".")) for p in clock.groups() if p), 0.0][:3]
        if half and hours <= 12:
            hours = hours % 12 + (0 if half[1] or half[2] else 12)
        clock_s = hours * 3600 + minutes * 60 + seconds
        text, zone = text[: clock.start()].removesuffix("t"), text[clock.end() :].removesuffix("uhr").strip()
        if trailing := re.fullmatch(r"([a-z]*) ?(\d{4}|\d+[./-]\d+[./-]\d+)", zone):
            text, zone = f"{text} {trailing[2]}", trailing[1]
        if minutes >= 60 or seconds >= 61 or (text and clock_s > 86400):
            return None
        if not text:
            return Moment({}, clock_s, zone) if not zone or zone_named(zone) else None
    days = _days(text)
    return Moment(days, clock_s, zone) if days and (clock or not half) else None


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(m.startswith(word) for m in names.split())]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, date]:
    parts = re.findall(r"\d+|[^\W\d년월일年月日]+", _WEEKDAY.sub(" ", text))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return {}
    if (len(parts[0]) == 4 and parts[0].isdigit()) or re.search("[년年]", text):
        orders = {"": "ymd"}
    elif not parts[0].isdigit() or not parts[1].isdigit():
        orders = {"": "dmy" if parts[0].isdigit() else "mdy"}
    else:
        orders = {order: order for order in ("dmy", "mdy", "ymd")}
    days = {}
    for key, order in orders.items():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
            if len(year) in (2, 4) and len(day) <= 2 and len(month) < 10 and 1900 <= full_year < 9999:
                days[key] = date(full_year, int(month) if month.isdigit() else _month(month) or 0, int(day))
    return days


def spelt_out_seconds(cell: str) -> float | None:
    """A duration that names its own units: 0:15:12, 15 min 12 s, PT15M12S."""
    text = folded(cell[:60])
    if clock := re.fullmatch(r"(?:(\d+) days?,? )?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)", text):
        parts = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return sum(part * factor for part, factor in zip(parts, (86400, 3600, 60, 1), strict=True))
    iso = text.startswith("pt")
    text = text.removeprefix("pt")
    pairs = [(value, DURATION.factor(unit)) for value, unit in _PARTS.findall(text)]
    if len(pairs) < (1 if iso else 2) or _PARTS.sub("", text) or not all(factor for _, factor in pairs):
        return None
    return sum(float(value.replace(",", ".")) * (factor or 0) for value, factor in pairs)
