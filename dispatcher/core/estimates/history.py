"""What the engine has learned from the jobs so far."""

from typing import NamedTuple

from dispatcher.core.estimates.bookings import Bookings

MOST_REQUESTS = 200

_MOST_OBSERVATIONS = 256
_BATCH = 8


class Observations(NamedTuple):
    """Handling times. Once there are many they count in batches, since each change means a new table."""

    counted_s: tuple[float, ...] = ()
    fresh_s: tuple[float, ...] = ()
    pickups: tuple[str, ...] = ()
    """Of the latest of `counted_s + fresh_s`. An older journal has times without places."""
    dropoffs: tuple[str, ...] = ()
    """Likewise; work on the spot has none."""

    def with_one_more(self, handling_s: float, pickup: str, dropoff: str | None) -> "Observations":
        fresh_s, pickups = (*self.fresh_s, handling_s), (*self.pickups, pickup)
        dropoffs = self.dropoffs if dropoff is None else (*self.dropoffs, dropoff)
        if len(fresh_s) < min(_BATCH, len(self.counted_s) // _BATCH):
            return Observations(self.counted_s, fresh_s, pickups, dropoffs)
        kept = slice(-_MOST_OBSERVATIONS, None)
        return Observations((self.counted_s + fresh_s)[kept], (), pickups[kept], dropoffs[kept])


class History(NamedTuple):
    transfer: Observations = Observations()
    on_spot: Observations = Observations()
    pickups: tuple[str, ...] = ()
    """Of the latest requests, oldest first."""
    weights_kg: tuple[float, ...] = ()
    """Of the same requests; 0 where none was given."""
    bookings: Bookings = Bookings()

    def with_handling(self, handling_s: float, stops: tuple[str, ...], *, on_spot: bool) -> "History":
        if on_spot:
            return self._replace(on_spot=self.on_spot.with_one_more(handling_s, stops[0], None))
        return self._replace(transfer=self.transfer.with_one_more(handling_s, stops[0], stops[-1]))

    def with_request(self, pickup: str, weight_kg: float, notice_s: float) -> "History":
        return History(
            self.transfer,
            self.on_spot,
            (*self.pickups[1 - MOST_REQUESTS :], pickup),
            (*self.weights_kg[1 - MOST_REQUESTS :], weight_kg),
            self.bookings.with_request(notice_s),
        )

    def with_booking_ended(self, *, was_kept: bool) -> "History":
        return self._replace(bookings=self.bookings.with_end(was_kept=was_kept))
