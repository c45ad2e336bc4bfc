"""What the engine has learned from the jobs so far."""

from dataclasses import dataclass, field

_MOST_OBSERVATIONS = 256
_MOST_REQUESTS = 200
_BATCH = 8


@dataclass(slots=True)
class Observations:
    """Handling times. Once there are many they count in batches, since each change means a new table."""

    counted_s: tuple[float, ...] = ()
    fresh_s: tuple[float, ...] = ()

    def add(self, handling_s: float) -> None:
        self.fresh_s += (handling_s,)
        if len(self.fresh_s) >= min(_BATCH, len(self.counted_s) // _BATCH):
            self.counted_s, self.fresh_s = (self.counted_s + self.fresh_s)[-_MOST_OBSERVATIONS:], ()


@dataclass(slots=True)
class History:
    transfer: Observations = field(default_factory=Observations)
    on_spot: Observations = field(default_factory=Observations)
    pickups: tuple[str, ...] = ()
    """Of the latest requests, oldest first."""
    weights_kg: tuple[float, ...] = ()
    """Of the same requests; 0 where none was given."""

    def add_request(self, pickup: str, weight_kg: float) -> None:
        self.weights_kg = (*self.weights_kg[1 - _MOST_REQUESTS :], weight_kg)
        self.pickups = (*self.pickups[1 - _MOST_REQUESTS :], pickup)
