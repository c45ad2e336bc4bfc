"""The stored form of traffic control's state."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Stop(NamedTuple):
    nodes: tuple[int, ...]
    kind: Literal["pick", "via", "drop", "stay"]
    hold_s: float = 0.0


class Step(NamedTuple):
    node: str
    drive_s: float
    depart_s: float
    arrive_s: float
    is_barred: bool
    ranks: tuple[float, ...]


@dataclass
class Notes:
    errand: str | None = None
    stops_made: int = 0
    load: str | None = None
    diameter_m: float = 0.0
    is_controlled: bool = True
    is_pinned: bool = False
    is_astride: bool = False
    is_withheld: bool = False
    has_begun_handling: bool = False
    since_s: float = 0.0
    halted_s: float | None = None
    linger_until_s: float = 0.0
    stuck_s: float | None = None
    blockers: tuple[str, ...] = ()
    is_reported_blocked: bool = False
    unreachable: tuple[tuple[int, ...], ...] = ()
    failures: int = 0
    failed_version: int = -1
    retry_s: float = 0.0
    delay_s: float = 0.0
    reviews: int = 0
    reviewed_s: float = 0.0
    reviewed_delay_s: float = 0.0
    setbacks: int = 0


@dataclass
class Course:
    name: str
    steps: tuple[Step, ...]
    base: int
    stops: tuple[Stop, ...]
    stop_steps: tuple[int, ...]
    notes: Notes
    end_s: float | None
    positions: tuple[tuple[float, float, str | None], ...]


@dataclass
class Schedule:
    next_round_s: float | None = None
    last_round_s: float = 0.0
    retimed_s: float = 0.0
    moved_s: float = 0.0
    is_stale: bool = False
    version: int = 0
    effort: float = 0.0


@dataclass
class Traffic:
    schedule: Schedule
    diameters_m: tuple[float, ...]
    digest: int
    holds: dict[str, tuple[float, int]]
    courses: list[Course]
