"""Takes the commands out of an export, in the form in which another run of the same day can obey them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from dispatcher.core.model import events
from dispatcher.core.model.state import Snapshot
from dispatcher.layout.roads import Router
from dispatcher.simulation.logs.jobs import on_steady_clock


class RecordedCommands:
    """A person's word on a held job is left out, since simulated vehicles never fail.

    So are the commands that take a vehicle out of service, which a replay follows as outages.
    """

    def __init__(self, name_of: Callable[[str], str]) -> None:
        """`name_of` gives a job's id in the workload."""
        self.commands: list[events.Command] = []
        self._name_of = name_of
        self._blocked: dict[str, tuple[str, str] | None] = {}
        self._closed_until_s: dict[frozenset[str] | str, float] = {}
        """By the two nodes of an edge, or by a place."""

    def begin(self, now_s: float, state: Snapshot) -> None:
        """What was in force when the record begins."""
        for command in _in_force(now_s, state):
            self.take(now_s, command)

    def take(self, now_s: float, event: object, closure_s: float = 0.0, clock_steps_s: float = 0.0) -> None:
        match event:
            case events.JobUpdated():
                spec = replace(
                    on_steady_clock(event.spec, clock_steps_s),
                    id=self._name_of(event.spec.id),
                    after=tuple(map(self._name_of, event.spec.after)),
                )
                self.commands.append(event._replace(time_s=now_s, spec=spec, ended=()))
            case events.VehicleCommanded(action="pause" | "resume" | "send"):
                self.commands.append(event._replace(time_s=now_s))
            case events.SiteCommanded() if event.action != "reload":
                if subject := frozenset(event.edge) if event.edge else event.place:
                    duration_s = math.inf if event.duration_s is None else event.duration_s
                    self._closed_until_s[subject] = now_s + (duration_s if event.action == "close" else 0)
                self.commands.append(event._replace(time_s=now_s))
            case events.VehicleReported():
                edge, before = event.blocked, self._blocked.get(event.vehicle)
                self._blocked[event.vehicle] = edge
                if edge not in (None, before) and self._closed_until_s.get(frozenset(edge or ())) != math.inf:
                    self.take(now_s, events.SiteCommanded(now_s, "close", edge, duration_s=closure_s))

    def close_roads(self, now_s: float, router: Router) -> None:
        """Makes the router follow the closures that are in force."""
        closed = self._closed_until_s = {
            k: end_s for k, end_s in self._closed_until_s.items() if end_s > now_s
        }
        index = router.layout.node_index
        ends = [[index.get(node, -1) for node in each] for each in closed if not isinstance(each, str)]
        router.close(
            frozenset((min(pair), max(pair)) for pair in ends if -1 not in pair),
            frozenset(index[each] for each in closed if isinstance(each, str) and each in index),
        )


def _in_force(now_s: float, state: Snapshot) -> Iterator[events.Command]:
    for closure in state.site.closures:
        duration_s = None if closure.until_s is None else max(0.0, closure.until_s - now_s)
        yield events.SiteCommanded(now_s, "close", closure.edge, closure.place, duration_s)
    if state.site.paused:
        yield events.SiteCommanded(now_s, "pause")
    for vehicle in state.vehicles:
        if vehicle.pause == "vehicle":
            yield events.VehicleCommanded(now_s, vehicle.id, "pause")
