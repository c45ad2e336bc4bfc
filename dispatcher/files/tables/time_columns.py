"""Reads the columns of times in a table together, since each may show how the others are written."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo

from dispatcher.errors import quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.dates import Moment, moment, spelt_out_seconds, zone_named
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.units import TIME
from dispatcher.files.words import bare, means_nothing

DATED_FROM_S = 1e8
"""A log does not run for three years, so a larger time is a date, and a smaller counts from the start."""

_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?")
_HHMMSS = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_HHMM = re.compile(r"[0-2]\d[0-5]\d([0-5]\d)?")
_NO_DATE = re.compile(
    r"(0000-00-00|00[./]00[./]0000|00000000|9999-?12-?31|31[./]12[./]9999|12/31/9999)([ T].*)?"
)
"""What databases write where there is no deadline."""
_SERIAL_ZERO = date(1899, 12, 30)
_SERIALS = (36526, 73051)  # the years 2000 to 2099
_DAY_S = 86400


def _is_clock(each: Moment | float) -> bool:
    return isinstance(each, Moment) and not each.days


def _may_be_serials(numbers: list[float], field: str) -> bool:
    """Days since 1900 are told from seconds by their range, and by being close together or finely divided."""
    if not numbers or not all(_SERIALS[0] <= number < _SERIALS[1] for number in numbers):
        return False
    fractional = any(not number.is_integer() for number in numbers)
    fine = any(round(number, 3) != number for number in numbers)
    return field == "date" or fine or (fractional and max(numbers) - min(numbers) < 60)


class Times:
    """Gives seconds since 1970, or since the start where the table has no dates."""

    def __init__(self, table: Table, now_s: float | None = None) -> None:
        """For jobs that are sent now, the start is `now_s`, and a time of day is today's."""
        self._table, self._now_s = table, now_s
        self._told: set[str] = set()
        fields = [field for field, heading in table.headings.items() if heading.column.kind == "time"]
        self._has_start = "time" in fields or "date" in fields
        self._parsed = {field: self._parse(field) for field in fields}
        self._order = self._date_order()
        moments = (each for parsed in self._parsed.values() for each in parsed.values())
        zones = {each.zone for each in moments if isinstance(each, Moment)} - {""}
        self._local_zone = next((zone for zone in sorted(zones) if zone_named(zone) != UTC), None)

    def has_clock(self, field: str) -> bool:
        """Whether any cell is more than a date."""
        return any(not isinstance(each, Moment) or each.clock_s for each in self._parsed[field].values())

    def _tell_once(self, topic: str, message: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            notice(f"{self._table.source}: {message}" if self._table.source else message)

    def _parse(self, field: str) -> dict[str, Moment | float]:
        table = self._table
        cells = [cell for cell in dict.fromkeys(table.cells(field)) if not means_nothing(cell)]
        if field == "due":
            cells = [cell for cell in cells if not _NO_DATE.fullmatch(cell)]
        stated = table.options.time_unit or TIME.factor(table.headings[field].unit)
        compact = not stated and all(_COMPACT.fullmatch(cell) for cell in cells)
        # A spreadsheet drops the leading zeros of 083000.
        packed_clock = (
            field == "time"
            and "date" in table.headings
            and all(_HHMMSS.fullmatch(cell.zfill(6)) for cell in cells)
            and any(len(cell) > 4 for cell in cells)
        )
        can_be_dated = self._has_start or self._now_s is not None
        parsed: dict[str, Moment | float] = {}
        for cell in cells:
            with table.blaming(field, cell):
                text = ":".join(re.findall("..", cell.zfill(6))) if packed_clock and not stated else cell
                parsed[cell] = self._parse_cell(field, text, compact)
                if field not in ("time", "date") and _is_clock(parsed[cell]) and not can_be_dated:
                    raise ValueError("needs a date")
        numbers = [value for value in parsed.values() if isinstance(value, float)]
        # The scale of a deadline is checked against that of the job's time, where there is one.
        leading = field in ("time", "date") or not self._has_start
        if leading and not stated and _may_be_serials(numbers, field):
            cause = "may be seconds or a spreadsheet's date; say which with --time-unit s or excel"
            raise table.error(table.cells(field).index(cells[0]), field, f"{quoted(cells[0])} {cause}")
        if field == "time" and not stated and len(numbers) > 1:
            self._warn_of_times_of_day(cells, numbers)
        return parsed

    def _warn_of_times_of_day(self, cells: list[str], numbers: list[float]) -> None:
        if all(map(_HHMM.fullmatch, cells)) and (padded := [cell for cell in cells if cell[0] == "0"]):
            cell, remedy = padded[0], "write it with a colon, as in 08:30"
        elif max(numbers) < 1 and any(round(number, 3) != number for number in numbers):
            cell, remedy = cells[0], "give --time-unit excel"
        else:
            return
        self._tell_once(
            "seconds",
            f"times such as {quoted(cell)} are read as seconds from the start. Confirm that with "
            f"--time-unit s. If it is a time of day, {remedy}",
        )

    def _parse_cell(self, field: str, cell: str, compact: bool) -> Moment | float:
        table = self._table
        number = None if compact or ":" in cell else numeral(cell)
        if number is None:
            found = moment(cell) or spelt_out_seconds(cell)
            if found is None:
                raise ValueError(
                    "is not a date and time (such as 2026-03-02 08:00:00), nor a number of seconds"
                )
            return found
        if table.options.time_unit == "excel" and not number.unit:
            table.options.mark_used("time_unit")
            days, clock_s = divmod(round(table.value(field, number) * _DAY_S, 2), _DAY_S)
            if not 0 <= days < 2e6:
                raise ValueError("is not a spreadsheet's date")
            return Moment({"": _SERIAL_ZERO + timedelta(days)} if days else {}, clock_s, "")
        zoned = (
            zone_named(table.headings[field].unit or "") and not number.unit and not table.options.time_unit
        )
        seconds = float(table.value(field, number, 1 if zoned else table.factor(field, number.unit)))
        if 1e12 <= seconds < 4e12 and not table.options.time_unit:
            seconds /= 1000  # as seconds it would be 30,000 years ahead
        if not 0 <= seconds < 2e11:
            raise ValueError("must not be negative" if seconds < 0 else "is too large; see --time-unit")
        return round(seconds, 6)

    def _date_order(self) -> str:
        """The one order that makes a date of every cell."""
        flagged = self._table.options.date_order
        hints = (
            re.sub(r"(.)\1+", r"\1", bare(heading.unit or ""))[:3]
            for heading in self._table.headings.values()
        )
        named: str | None = flagged or next((hint for hint in hints if hint in ("dmy", "mdy", "ymd")), None)
        orders: set[str] = {named} if named else {"dmy", "mdy", "ymd"}
        # The first cell of each day stands for the others.
        examples: dict[object, tuple[str, str, dict[str, date]]] = {}
        for field, parsed in self._parsed.items():
            for cell, each in parsed.items():
                if isinstance(each, Moment) and each.days and "" not in each.days:
                    examples.setdefault((*each.days.items(), "." in cell[:3]), (field, cell, each.days))
        if unsettled := list(examples.values()):
            self._table.options.mark_used("date_order")
        for field, cell, days in unsettled:
            if orders.isdisjoint(days):
                with self._table.blaming(field, cell):
                    basis = "--date-order" if flagged else "the other dates; see --date-order"
                    raise ValueError(f"is not a date in the order {' or '.join(sorted(orders))} of {basis}")
            orders &= days.keys()
        # Where dates are written with points, the month is never put first.
        if len(orders) > 1 and all(re.match(r"\d+\. ?\d+\.", cell) for _, cell, _ in unsettled):
            orders.discard("mdy")
        for field, cell, days in unsettled:
            if len({days[order] for order in orders}) > 1:
                choices = " or ".join(f"{days[order]} (--date-order {order})" for order in sorted(orders))
                with self._table.blaming(field, cell):
                    raise ValueError(f"may be {choices}; say which")
        return min(orders)

    def _zone(self, field: str, named: str) -> tzinfo:
        table = self._table
        if not (zone := zone_named(named or table.headings[field].unit or "")):
            table.options.mark_used("timezone")
            zone = zone_named(table.options.timezone or "")
        if zone and (not named or zone_named(named) or named.isalpha()):
            return zone
        if named:
            raise ValueError(f"ends in {quoted(named)}, which is no known time zone; see --timezone")
        if self._local_zone:
            raise ValueError(
                f"has no time zone, while others have {quoted(self._local_zone)}; give --timezone"
            )
        if self._now_s is not None and field not in ("time", "date"):
            self._tell_once("zone", "times without a zone are read as UTC; name the site's with --timezone")
        return UTC

    def _seconds(self, field: str, day: date, each: Moment) -> float:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone(field, each.zone))
        local = midnight + timedelta(seconds=each.clock_s or 0)
        if local.utcoffset() != local.replace(fold=1).utcoffset():
            self._tell_once(
                "clock change",
                f"the clocks change around {local:%Y-%m-%d %H:%M}; "
                "times in that hour are read with the offset before the change",
            )
        return local.timestamp()

    def _day(self, each: Moment | float | None) -> date | None:
        return each.days.get("") or each.days.get(self._order) if isinstance(each, Moment) else None

    def _from_now(self, field: str, seconds: float) -> float:
        if self._now_s is None or seconds >= DATED_FROM_S:
            return seconds
        if field not in ("time", "date"):
            self._tell_once("now", "times that are plain numbers or durations count from now")
        return self._now_s + seconds

    def _today(self, field: str, each: Moment) -> date | None:
        if self._now_s is None:
            return None
        today = datetime.fromtimestamp(self._now_s, self._zone(field, each.zone)).date()
        if field not in ("time", "date"):
            self._tell_once("today", f"times without a date are read as today's, {today}")
        return today

    def column(self, field: str) -> list[float | None]:
        """A time of day takes the date of its row. A deadline that is only a date is that day's end."""
        table = self._table
        if field not in table.headings:
            return [None] * table.size
        parsed, dates, times = (self._parsed.get(name, {}) for name in (field, "date", "time"))
        values: list[float | None] = []
        for row, (cell, date_cell, time_cell) in enumerate(
            zip(table.cells(field), table.cells("date"), table.cells("time"), strict=True)
        ):
            each, start = parsed.get(cell), times.get(time_cell)
            if not isinstance(each, Moment):
                values.append(each if each is None else self._from_now(field, each))
                continue
            day = self._day(each) or self._day(start) or self._day(dates.get(date_cell))
            start_s = start.clock_s if isinstance(start, Moment) else None
            if each.clock_s is None and field == "due":
                each = each._replace(clock_s=_DAY_S)
            elif not each.days and start_s and (each.clock_s or 0) < start_s - _DAY_S / 2:
                each = each._replace(clock_s=(each.clock_s or 0) + _DAY_S)
            try:
                day = day or self._today(field, each)
                values.append(self._seconds(field, day, each) if day else each.clock_s)
            except ValueError as error:
                raise table.error(row, field, f"{quoted(cell)} {error}") from None
        return values
