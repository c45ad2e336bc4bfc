"""A tiny site: one straight street, N0 to N10, 100 m apart, and an island that no road reaches."""

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Complaint, JobStatus, Notice
from dispatcher.core.model.events import (
    CancelRequested,
    JobResolved,
    JobSubmitted,
    JobUpdated,
    SiteCommanded,
    Tick,
    VehicleCommanded,
    VehicleReported,
)
from dispatcher.core.model.specs import JobSpec
from dispatcher.files.layouts.formats import write_layout
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.settings.site import Settings


def street(length=10):
    nodes = [Node(f"N{i}", 100.0 * i, 0.0) for i in range(length + 1)] + [Node("island", 0.0, 500.0)]
    edges = [Edge(f"N{i}", f"N{i + 1}", 100.0) for i in range(length)]
    return Layout(nodes, edges, [Station("Dock", ("N3",))])


def loop(*stations, without=()):
    """The street, with a bypass from N4 by B to N6 that is 100 m longer."""
    plain = street()
    bypass = [Edge("N4", "B", 150.0), Edge("B", "N6", 150.0)]
    edges = [edge for edge in (*plain.edges, *bypass) if (edge.start, edge.end) not in without]
    return Layout([*plain.nodes, Node("B", 500.0, 110.0)], edges, [*plain.stations.values(), *stations])


def street_file(folder, length=10):
    path = folder / f"street-{length}.json"
    write_layout(street(length), path)
    return path


class StreetSite:
    """An engine that runs an epoch whenever it wants one. Vehicles drive at 1 m/s."""

    def __init__(self, listed=(), layout=None, **settings):
        self.settings = Settings.model_validate({"vehicles": {"speed_mps": 1}, **settings})
        self.engine = Engine(Router(layout or street()), self.settings.for_engine(), listed)
        self.policy = make_policy(self.settings.policy, self.settings)
        self.now_s, self.said, self._reports = 0.0, [], {}

    def apply(self, event):
        said = self.engine.apply(event)
        while self.engine.wants_epoch:
            said += self.engine.run_epoch(self.now_s, self.policy)
        self.said += said
        return said

    def report(self, vehicle, status="idle", node=None, **fields):
        self._reports[vehicle] = VehicleReported(self.now_s, vehicle, status, node, **fields)
        return self.apply(self._reports[vehicle])

    def submit(self, job, pickup, dropoff=None, **fields):
        return self.apply(JobSubmitted(self.now_s, JobSpec(job, pickup, dropoff, **fields)))

    def cancel(self, job):
        return self.apply(CancelRequested(self.now_s, job))

    def resolve(self, job, action, **fields):
        return self.apply(JobResolved(self.now_s, job, action, **fields))

    def update(self, job, by=None, **values):
        return self.apply(JobUpdated(self.now_s, JobSpec(job, **{"pickup": "", **values}), tuple(values), by))

    def command(self, vehicle, action, **fields):
        return self.apply(VehicleCommanded(self.now_s, vehicle, action, **fields))

    def command_site(self, action, **fields):
        return self.apply(SiteCommanded(self.now_s, action, **fields))

    def wait(self, seconds, silent=(), every=1):
        """Vehicles repeat their last report before each tick."""
        for _ in range(seconds // every):
            self.now_s += every
            for vehicle, report in self._reports.items():
                if vehicle not in silent:
                    self.apply(report._replace(time_s=self.now_s))
            self.apply(Tick(self.now_s))

    def statuses(self, job):
        return [said for said in self.said if isinstance(said, JobStatus) and said.job == job]

    def status(self, job):
        return self.statuses(job)[-1]

    def owner(self, job):
        return self.status(job).state, self.status(job).vehicle

    def assignment(self, vehicle):
        return self.engine.fleet.vehicles[vehicle].assignment

    def told(self, vehicle):
        """The id of the job in its present assignment."""
        assignment = self.assignment(vehicle)
        return assignment and assignment.job and assignment.job.id

    def notices(self, name):
        return [said for said in self.said if isinstance(said, Notice) and said.name == name]

    def complaints(self):
        return [said.reason for said in self.said if isinstance(said, Complaint)]
