"""Inside, a time is seconds since 1970 (UTC); at the edges it is ISO 8601."""

from datetime import UTC, datetime, timedelta

_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)


def to_iso(time_s: float) -> str:
    moment = _ORIGIN + timedelta(milliseconds=round(time_s * 1000))
    return moment.isoformat(timespec="milliseconds").replace(".000", "").replace("+00:00", "Z")


def from_iso(text: str) -> float:
    """A time without an offset is UTC. Raises ValueError."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ValueError("must be an ISO 8601 time, such as 2026-03-02T08:00:00Z") from None
    if not 1 < moment.year < 9999:
        raise ValueError("must lie between the years 2 and 9998")
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def span(seconds: float) -> str:
    """A duration as a person would say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
