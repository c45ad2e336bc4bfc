"""`edf`, `lwf` and `random`: each ranks the jobs, and the first takes the nearest idle vehicle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.policy import Plan
from dispatcher.core.view import FleetView, Indices
from dispatcher.policies.dss.offers import Epoch, Offer
from dispatcher.policies.dss.stops import Cranes
from dispatcher.settings.engine import EngineSettings


class Rule(ABC):
    lookahead = 1
    loose_reason: str

    def __init__(self, settings: EngineSettings) -> None:
        self.cranes = Cranes(settings)

    @abstractmethod
    def ranked(self, view: FleetView, offers: Sequence[Offer]) -> list[Offer]: ...

    @abstractmethod
    def reason(self, offer: Offer) -> str: ...

    @abstractmethod
    def loose_rank(self, view: FleetView) -> Floats:
        """For every job; the lowest goes first."""

    def decide(self, view: FleetView) -> Plan:
        epoch = Epoch(view, self.cranes)

        def one_of(offers: Sequence[Offer]) -> None:
            best = self.ranked(view, offers)[0]
            epoch.pair(best.row, best.column, self.reason(best))

        def loose(rows: Indices) -> None:
            keys = (view.jobs.ready_s[rows], self.loose_rank(view)[rows], -view.jobs.priority[rows])
            for row in rows[np.lexsort(keys)].tolist():
                if (column := epoch.nearest(row)) is not None:
                    epoch.pair(row, column, self.loose_reason)
                    if not epoch.idle.any():
                        return

        epoch.serve(loose, one_of)
        return Plan(epoch.pairings)


class EarliestDeadline(Rule):
    loose_reason = "no waiting job is due earlier"

    def ranked(self, view: FleetView, offers: Sequence[Offer]) -> list[Offer]:
        return sorted(offers, key=lambda offer: offer.deadline_s)

    def reason(self, offer: Offer) -> str:
        return "no sequence's next job is due earlier"

    def loose_rank(self, view: FleetView) -> Floats:
        return view.jobs.due_s


class LongestWaiting(Rule):
    loose_reason = "the job has waited longest"

    def ranked(self, view: FleetView, offers: Sequence[Offer]) -> list[Offer]:
        lots = dict(zip(view.sequences, _lots(view, len(view.sequences)), strict=True))
        return sorted(
            offers, key=lambda each: (-each.line.unserved_s, each.line.vehicles, lots[each.line.name])
        )

    def reason(self, offer: Offer) -> str:
        if offer.line.unserved_s:
            return f"its sequence has waited longest with no vehicle, {offer.line.unserved_s:.0f} s"
        return f"its sequence has the fewest vehicles, {offer.line.vehicles}"

    def loose_rank(self, view: FleetView) -> Floats:
        return view.jobs.ready_s


class AtRandom(Rule):
    loose_reason = "the job was drawn at random"

    def ranked(self, view: FleetView, offers: Sequence[Offer]) -> list[Offer]:
        return [offers[index] for index in _lots(view, len(offers)).argsort()]

    def reason(self, offer: Offer) -> str:
        return "the job was drawn at random from the sequences' next"

    def loose_rank(self, view: FleetView) -> Floats:
        return _lots(view, len(view.jobs.ids))


def _lots(view: FleetView, count: int) -> Floats:
    return np.random.default_rng(view.seed).random(count)
