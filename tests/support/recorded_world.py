"""A simulated fleet under an engine with a real journal, whose export can then be replayed."""

import math
from random import Random

from dispatcher.core.model.events import SiteCommanded
from dispatcher.core.model.specs import JobSpec, LoggedJob
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.policies.registry import make_policy
from dispatcher.simulation.worlds.world import World
from tests.support.recorded import RecordedSite

MORNING_S = 1_772_438_400.0  # 2026-03-02 08:00 UTC


def grid(side=6, step_m=30.0, prefix=""):
    """With a prefix, only the corners keep their names."""

    def name(x, y):
        return f"{x}_{y}" if {x, y} <= {0, side - 1} else f"{prefix}{x}_{y}"

    cells = [(x, y) for x in range(side) for y in range(side)]
    pairs = [((x, y), end) for x, y in cells for end in ((x + 1, y), (x, y + 1)) if end in cells]
    nodes = [Node(name(x, y), x * step_m, y * step_m) for x, y in cells]
    return Layout(nodes, [Edge(name(*a), name(*b), step_m) for a, b in pairs])


def random_jobs(places, count, every_s, seed):
    random, time_s, jobs = Random(seed), MORNING_S, []
    for number in range(count):
        time_s += random.expovariate(1 / every_s)
        jobs.append(
            LoggedJob(time_s, JobSpec(f"J{number}", *random.sample(places, 2)), random.uniform(20, 60))
        )
    return jobs


class _JournalledEngine:
    def __init__(self, recorder):
        self._recorder, self._files = recorder, None

    def __getattr__(self, name):
        return getattr(self._recorder.engine, name)

    def load(self, router, listed):
        self._files = (router, list(listed))

    def apply(self, event):
        if isinstance(event, SiteCommanded) and event.action == "reload":
            return self._recorder.reload(event, *self._files)
        return self._recorder.apply(event)

    def run_epoch(self, now_s, policy):
        view, said = self._recorder.begin_epoch(now_s, policy.lookahead)
        return said + self._recorder.end_epoch(now_s, view, self.fleet.settings.policy, policy.decide(view))


class RecordedWorld(World):
    """With `noise`, each drive's speed and time to set off vary by about this share."""

    def __init__(self, folder, workload, noise=0.0, seed=0):
        settings, first = workload.settings, workload.at_start()
        super().__init__(workload, make_policy(settings.policy, settings))
        values = settings.model_dump() | {"timeouts": {"silence_s": 1e8, "long_wait_s": 1e8}}
        self._site = RecordedSite(folder, first.layout, self._now_s, first.placed_fleet(), **values)
        self.engine = _JournalledEngine(self._site.recorder)
        self._counter._fleet = self.engine.fleet
        self._noise, self._random = noise, Random(seed)
        self._usual = {name: vehicle.profile for name, vehicle in self._vehicles.items()}

    def _report(self, vehicle):
        if self._noise:
            usual, factor = self._usual[vehicle.id], math.exp(self._random.gauss(0, self._noise))
            vehicle.profile = usual._replace(
                speed_mps=usual.speed_mps * factor, loaded_speed_mps=usual.loaded_speed_mps * factor
            )
            vehicle.reaction_s = self._calibration.reaction_s * self._random.expovariate(1)
        super()._report(vehicle)

    def export(self):
        """Runs to the end. Returns the outcome, and the path of the export."""
        try:
            outcome = self.run()
            self._site.recorder.commit()
            return outcome, self._site.export()
        finally:
            self._site.close()
