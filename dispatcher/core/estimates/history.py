"""What the engine has learned from the jobs so far."""

from typing import NamedTuple

_MOST_OBSERVATIONS = 256
_MOST_REQUESTS = 200
_BATCH = 8


class Observations(NamedTuple):
    """Handling times. Once there are many they count in batches, since each change means a new table."""

    counted_s: tuple[float, ...] = ()
    fresh_s: tuple[float, ...] = ()

    def with_one_more(self, handling_s: float) -> "Observations":
        fresh_s = (*self.fresh_s, handling_s)
        if len(fresh_s) < min(_BATCH, len(self.counted_s) // _BATCH):
            return Observations(self.counted_s, fresh_s)
        return Observations((self.counted_s + fresh_s)[-_MOST_OBSERVATIONS:])


class History(NamedTuple):
    transfer: Observations = Observations()
    on_spot: Observations = Observations()
    pickups: tuple[str, ...] = ()
    """Of the latest requests, oldest first."""
    weights_kg: tuple[float, ...] = ()
    """Of the same requests; 0 where none was given."""

    def with_handling(self, handling_s: float, *, on_spot: bool) -> "History":
        if on_spot:
            return self._replace(on_spot=self.on_spot.with_one_more(handling_s))
        return self._replace(transfer=self.transfer.with_one_more(handling_s))

    def with_request(self, pickup: str, weight_kg: float) -> "History":
        return self._replace(
            pickups=(*self.pickups[1 - _MOST_REQUESTS :], pickup),
            weights_kg=(*self.weights_kg[1 - _MOST_REQUESTS :], weight_kg),
        )
