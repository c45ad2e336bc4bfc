"""What changes at a site in the course of a run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Layout

OutageCause: TypeAlias = Literal[
    "absent", "silent", "unavailable", "disabled", "charging", "declining", "other work", "daemon down"
]


class Outage(NamedTuple):
    """A vehicle is out of service. It finishes a job that it has started, and gives up any other."""

    vehicle: str
    from_s: float
    until_s: float
    cause: OutageCause
    node: str | None = None
    """Where it comes back, if that is not where it left off."""


class ServiceChange(NamedTuple):
    """The start or the end of an outage."""

    time_s: float
    vehicle: str
    is_in_service: bool
    node: str | None = None


def service_changes(outages: Iterable[Outage]) -> Iterator[ServiceChange]:
    for outage in sorted(outages, key=lambda outage: outage.from_s):
        yield ServiceChange(outage.from_s, outage.vehicle, False)
        if outage.until_s < math.inf:
            yield ServiceChange(outage.until_s, outage.vehicle, True, outage.node)


class Period(NamedTuple):
    """The layout and the fleet from one reload to the next.

    All the layouts of a run list the same nodes in the same order, and all its fleets the same vehicles.
    """

    time_s: float
    """When it begins."""
    layout: Layout
    fleet: Sequence[VehicleSpec]
