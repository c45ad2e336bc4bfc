"""Takes the commands out of an export, in the form in which another run of the same day can obey them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from dispatcher.core.model import events
from dispatcher.core.model.state import Snapshot


class RecordedCommands:
    """A person's word on a held job is left out, since simulated vehicles never fail."""

    def __init__(self, name_of: Callable[[str], str]) -> None:
        """`name_of` gives a job's id in the workload."""
        self.commands: list[events.Command] = []
        self._name_of = name_of
        self._removed: set[str] = set()
        self._blocked: dict[str, tuple[str, str] | None] = {}
        self._closed: set[frozenset[str]] = set()
        """The edges that a person has closed without an end."""

    def begin(self, now_s: float, state: Snapshot) -> None:
        """What was in force when the record begins."""
        for command in _in_force(now_s, state):
            self.take(now_s, command)

    def take(self, now_s: float, event: object, closure_s: float = 0.0) -> None:
        match event:
            case events.JobUpdated():
                spec = replace(
                    event.spec,
                    id=self._name_of(event.spec.id),
                    after=tuple(map(self._name_of, event.spec.after)),
                )
                self.commands.append(event._replace(time_s=now_s, spec=spec, ended=()))
            case events.VehicleCommanded(action="remove"):
                # In another run the vehicle may have a load at this moment, and could not be removed.
                self._removed.add(event.vehicle)
                self.commands.append(event._replace(time_s=now_s, action="disable"))
            case events.VehicleCommanded():
                self.commands.append(event._replace(time_s=now_s))
            case events.SiteCommanded() if event.action != "reload":
                if event.edge is not None:
                    is_lasting = event.action == "close" and event.duration_s is None
                    (self._closed.add if is_lasting else self._closed.discard)(frozenset(event.edge))
                self.commands.append(event._replace(time_s=now_s))
            case events.VehicleReported():
                self._take_report(now_s, event, closure_s)

    def _take_report(self, now_s: float, report: events.VehicleReported, closure_s: float) -> None:
        if report.vehicle in self._removed:
            self._removed.remove(report.vehicle)
            self.commands.append(events.VehicleCommanded(now_s, report.vehicle, "enable"))
        edge, before = report.blocked, self._blocked.get(report.vehicle)
        self._blocked[report.vehicle] = edge
        if edge is not None and edge != before and frozenset(edge) not in self._closed:
            self.commands.append(events.SiteCommanded(now_s, "close", edge, duration_s=closure_s))


def _in_force(now_s: float, state: Snapshot) -> Iterator[events.Command]:
    for closure in state.site.closures:
        duration_s = None if closure.until_s is None else max(0.0, closure.until_s - now_s)
        yield events.SiteCommanded(now_s, "close", closure.edge, closure.place, duration_s)
    if state.site.paused:
        yield events.SiteCommanded(now_s, "pause")
    for vehicle in state.vehicles:
        if vehicle.disabled:
            yield events.VehicleCommanded(now_s, vehicle.id, "disable")
        if vehicle.pause == "vehicle":
            yield events.VehicleCommanded(now_s, vehicle.id, "pause")
