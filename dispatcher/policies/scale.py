"""The site's own units of time and its load, of which the weights of `balanced` are ratios."""

from typing import NamedTuple

import numpy as np

from dispatcher.core.view import FleetView

_LEAST_DRIVE_S = 1.0


class Scale(NamedTuple):
    """As they are at this epoch. Booked jobs count as open ones, as far as bookings are kept."""

    drive_s: float
    """The mean from the vehicles to the open jobs."""
    job_s: float
    """That drive, the handling, and for a transfer a loaded drive as long."""
    in_service: int
    in_use: int
    """The vehicles that are at work, or that the open jobs need."""

    @property
    def load(self) -> float:
        return self.in_use / self.in_service

    @property
    def strain(self) -> float:
        """Near 0 until most vehicles are in use, and 1 once all are."""
        return (self.in_use / self.in_service) ** 4


def scale_of(view: FleetView, mean_drive_s: float) -> Scale:
    vehicles, drive_s = view.vehicles, max(mean_drive_s, _LEAST_DRIVE_S)
    specs = view.jobs.specs if view.booked is None else [*view.jobs.specs, *view.booked.jobs.specs]
    on_spot = len([spec for spec in specs if spec.dropoff is None and not spec.via])
    _, _, working, out = view.in_mode
    work, in_service = working + len(specs), len(vehicles.ids) - out
    spot_share = (on_spot + int(np.count_nonzero(vehicles.on_spot))) / work
    spot_s, transfer_s = view.on_spot_handling.mean_s + drive_s, view.transfer_handling.mean_s + 2 * drive_s
    job_s = spot_share * spot_s + (1 - spot_share) * transfer_s
    doubtful = int((len(specs) - len(view.jobs.ids)) * (1 - view.bookings.kept_share) + 0.5)
    return Scale(drive_s, job_s, in_service, min(work - doubtful, in_service))
