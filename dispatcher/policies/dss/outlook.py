"""When and where the vehicles that are on loose jobs come free."""

from collections.abc import Collection

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import WORKING
from dispatcher.policies.dss.offers import Epoch
from dispatcher.policies.dss.times import Dice
from dispatcher.policies.dss.travel import Travel


class Outlook:
    """Keeps only the `most` soonest, since a rollout ends before the others matter."""

    def __init__(self, epoch: Epoch, travel: Travel, most: int, left_out: Collection[int] = ()) -> None:
        view, vehicles = epoch.view, epoch.view.vehicles
        self._stops = epoch.stops
        free_s = np.where(vehicles.mode == WORKING, vehicles.busy_s, np.inf)
        free_s[list(left_out)] = np.inf
        nodes, on_spot, handled_s = vehicles.node.copy(), vehicles.on_spot.copy(), vehicles.handled_s.copy()
        held = np.flatnonzero(view.jobs.holder >= 0)
        on_their_way = dict(zip(view.jobs.holder[held].tolist(), held.tolist(), strict=True)) | epoch.paired
        for column, row in on_their_way.items():
            profile, itinerary = vehicles.profiles[column], view.jobs.itineraries[row]
            carry_s, nodes[column] = travel.carry(
                view.layout, profile.loaded_roads, profile.loaded_speed_mps, itinerary
            )
            on_spot[column], handled_s[column] = len(itinerary.stops) == 1, 0.0
            handling = view.on_spot_handling if on_spot[column] else view.transfer_handling
            free_s[column] = float(view.drive_s[row, column]) + carry_s + handling.mean_s
        soonest = free_s.argsort(kind="stable")[:most]
        self.columns = columns = soonest[free_s[soonest] < np.inf]
        self.nodes = nodes[columns]
        self._mean_s, self._on_spot, self._handled_s = free_s[columns], on_spot[columns], handled_s[columns]

    def draw_free_s(self, dice: Dice) -> Floats:
        """A row for each vehicle, centred on the engine's estimate, which knows what the vehicle has said."""
        free_s = np.repeat(self._mean_s[:, None], dice.samples, axis=1)
        for rows, times in ((self._on_spot, self._stops.on_spot), (~self._on_spot, self._stops.transfer)):
            taken_s = self._handled_s[rows, None]
            free_s[rows] += dice.draw_beyond(times, taken_s) - times.mean_beyond_s(taken_s)
        return np.asarray(free_s.clip(min=0))
