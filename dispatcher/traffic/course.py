"""A vehicle as traffic control knows it: where it has to go, and the steps that are reserved for it."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dispatcher.layout.model import Target
from dispatcher.traffic.network import Network

NEVER_S = 1e7
"""The delay that is predicted for whatever may never end. A time beyond half of it counts as never."""


class Stop(NamedTuple):
    nodes: Target
    kind: Literal["pick", "via", "drop", "stay"]
    hold_s: float = 0.0
    """The expected time for handling."""

    @property
    def is_reached_loaded(self) -> bool:
        return self.kind in ("via", "drop")

    @property
    def is_handling(self) -> bool:
        return self.kind in ("pick", "drop")


class Step:
    """The drive to a node, and the handling there. Its times are predictions."""

    __slots__ = ("arrive_s", "closes", "depart_s", "drive_s", "hold_s", "is_barred", "node", "opens", "pass_")

    def __init__(self, node: int, drive_s: float, depart_s: float, arrive_s: float) -> None:
        self.node, self.drive_s, self.depart_s, self.arrive_s = node, drive_s, depart_s, arrive_s
        self.hold_s, self.is_barred = 0.0, False
        self.opens: list[Reservation] = []
        """What it needs before it may set off."""
        self.closes: list[Reservation] = []
        """What it frees on arrival."""
        self.pass_: object = None
        """The pass of retiming that has last given it its times."""


HELD = Step(-1, 0.0, -math.inf, -math.inf)
"""Stands in for the first step of a reservation that was granted, so that nothing is put before it."""


class Reservation:
    __slots__ = ("before", "course", "enter", "leave", "rank", "zone")

    def __init__(self, zone: int, course: "Course", enter: Step, leave: Step) -> None:
        self.zone, self.course, self.enter, self.leave = zone, course, enter, leave
        self.before: Reservation | None = None
        self.rank = 0.0
        """Rises along the zone's queue, so that the order can be stored vehicle by vehicle."""


@dataclass(slots=True)
class Notes:
    """What is remembered of a vehicle beside its steps."""

    errand: str | None = None
    """The caller's name for its stops."""
    stops_made: int = 0
    load: str | None = None
    """The errand whose load it carries."""
    diameter_m: float = 0.0
    is_controlled: bool = True
    is_pinned: bool = False
    """It cannot be asked to make way, as while it charges."""
    is_astride: bool = False
    """It was found between its first two nodes."""
    is_withheld: bool = False
    """Another vehicle was found in its base, so it must stop."""
    has_begun_handling: bool = False
    since_s: float = 0.0
    """When it began its present drive, handling or wait."""
    halted_s: float | None = None
    linger_until_s: float = 0.0
    """Until then it is not sent on beyond its last stop, since its next job may be on the way."""
    stuck_s: float | None = None
    """Since when it has had no way to its next stop."""
    blockers: tuple[str, ...] = ()
    is_reported_blocked: bool = False
    unreachable: tuple[Target, ...] = ()
    """Pickups to which it has found no way."""
    failures: int = 0
    failed_version: int = -1
    retry_s: float = 0.0
    delay_s: float = 0.0
    """How much later than on empty roads it is expected at its last stop."""
    reviews: int = 0
    reviewed_s: float = 0.0
    reviewed_delay_s: float = 0.0
    setbacks: int = 0
    """How often, since its last stop, it has given way to another."""


@dataclass(slots=True, eq=False)
class Course:
    """`steps[0]` is the node that it last reported, and those up to `steps[base]` are released."""

    name: str
    empty: Network
    loaded: Network
    notes: Notes = field(default_factory=Notes)
    steps: list[Step] = field(default_factory=list)
    base: int = 0
    stops: tuple[Stop, ...] = ()
    """Those still to be made."""
    stop_steps: list[Step] = field(default_factory=list)
    """Where the first few of them are planned."""
    end: Step = field(default_factory=lambda: Step(-1, 0.0, math.inf, math.inf))
    """Closes the reservations of the last node, on which the vehicle stays."""

    def network(self, stop: int) -> Network:
        """For the way to the stop with this index; after the last one it is the way to a refuge."""
        if stop < len(self.stops) and self.stops[stop].kind != "stay":
            return self.loaded if self.stops[stop].is_reached_loaded else self.empty
        unloads = bool(self.stops) and self.stops[-1].kind == "drop"
        return self.loaded if self.notes.load is not None and not unloads else self.empty

    @property
    def can_move(self) -> bool:
        return self.notes.is_controlled and self.notes.halted_s is None

    @property
    def stays(self) -> bool:
        return bool(self.stops) and self.stops[-1].kind == "stay"

    @property
    def is_settled(self) -> bool:
        """Whether its plan ends at a refuge, or where it was told to stay."""
        return self.steps[-1].node in self.empty.refuges or (self.stays and bool(self.stop_steps))

    @property
    def released_stops(self) -> int:
        """How many of its stops lie in the base, and so can no longer be moved."""
        base = self.steps[: self.base + 1]
        return 0 if self.stays else sum(step in base for step in self.stop_steps)

    @property
    def is_handling(self) -> bool:
        return bool(self.stop_steps) and self.stop_steps[0] is self.steps[0] and self.stops[0].is_handling

    @property
    def is_waiting(self) -> bool:
        """Whether traffic control keeps it standing."""
        has_more = len(self.steps) > 1 or len(self.stop_steps) < len(self.stops)
        return self.notes.is_withheld or (has_more and not self.base and not self.is_handling)

    def plan_stops(self, steps: list[Step]) -> None:
        for step in self.stop_steps:
            step.hold_s = 0.0
        self.stop_steps = steps
        for step, stop in zip(steps, self.stops, strict=False):
            step.hold_s += stop.hold_s

    def mark_barred(self) -> None:
        """Notes which planned steps use a road that the vehicle may no longer drive."""
        stop = 0
        for index in range(1, len(self.steps)):
            before, step = self.steps[index - 1], self.steps[index]
            stop += self.stop_steps.count(before)
            step.is_barred = self.network(stop).drive_s(before.node, step.node) is None
