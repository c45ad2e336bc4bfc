"""A bounded cache for the results of searches."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Cache(Generic[_Key, _Value]):
    """Drops the least recently used. The solver's thread and the event loop share it."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._items: OrderedDict[_Key, _Value] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._items)

    def get_all(self, keys: Sequence[_Key]) -> list[_Value | None]:
        items = self._items
        with self._lock:
            found = list(map(items.get, keys))
            if 2 * len(items) > self.capacity:
                for key, value in zip(keys, found, strict=True):
                    if value is not None:
                        items.move_to_end(key)
        return found

    def get(self, key: _Key) -> _Value | None:
        with self._lock:
            value = self._items.get(key)
            if value is not None:
                self._items.move_to_end(key)
        return value

    def get_or_make(self, key: _Key, make: Callable[[], _Value]) -> _Value:
        value = self.get(key)
        if value is None:
            self.put(key, value := make())
        return value

    def put(self, key: _Key, value: _Value) -> None:
        with self._lock:
            self._items[key] = value
            if len(self._items) > self.capacity:
                self._items.popitem(last=False)
