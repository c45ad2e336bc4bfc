"""Doors and gates: asks each to be ready while some vehicle needs it, and hears its answer."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from urllib.parse import quote

from pydantic import BaseModel, StrictBool
from pydantic_core import to_json

from dispatcher.core.model.decisions import Notice
from dispatcher.errors import InputError, quoted
from dispatcher.layout.model import Layout
from dispatcher.names import topic_level
from dispatcher.protocols.base import Outgoing, Reaction
from dispatcher.protocols.vda5050.messages.incoming import parse
from dispatcher.settings.vda5050 import Vda5050Settings


class DeviceState(BaseModel):
    ready: StrictBool
    request_id: str | None = None
    """An answer to an earlier request proves nothing, since the door may have begun to close."""
    reason: str | None = None


@dataclass(slots=True)
class _Request:
    id: str
    unready_since_s: float | None
    """None while the device is ready."""
    vehicles: set[str] = field(default_factory=set)
    sent_s: float = 0.0
    answer: str = "it does not answer"
    has_warned: bool = False


def _level(name: str) -> str:
    try:
        return topic_level(name)
    except ValueError:
        return quote(name, safe="")


class Devices:
    """Nothing is stored: on each connection the requests are made anew from the vehicles' orders."""

    def __init__(self, layout: Layout, site_root: str, settings: Vda5050Settings) -> None:
        self._root, self._settings = f"{site_root}devices/", settings
        parts = (each.device for part in (layout.nodes, layout.edges) for each in part)
        self._names = {_level(name): name for name in parts if name}
        self._requests: dict[str, _Request] = {}
        self._last_id = 0
        self.subscription = (f"{self._root}+/state", 0)

    def __bool__(self) -> bool:
        return bool(self._names)

    def owns(self, topic: str) -> bool:
        return topic.startswith(self._root) and topic.endswith("/state")

    def is_ready(self, name: str) -> bool:
        return name in self._requests and self._requests[name].unready_since_s is None

    def needed_by(self, vehicle: str) -> set[str]:
        return {name for name, request in self._requests.items() if vehicle in request.vehicles}

    def need(self, vehicle: str, names: Set[str], now_s: float, steady_s: float) -> list[Outgoing]:
        """Replaces all that the vehicle needs."""
        changed = self.needed_by(vehicle) ^ names
        for name in changed:
            if name not in self._requests:
                self._last_id = max(self._last_id + 1, int(now_s * 1000))
                self._requests[name] = _Request(f"{self._last_id:x}", steady_s)
            self._requests[name].vehicles ^= {vehicle}
            if not self._requests[name].vehicles:
                del self._requests[name]
        return self._messages(changed, steady_s)

    def resume(self, steady_s: float) -> list[Outgoing]:
        """States every device's request again, since a retained one may have outlived its vehicle."""
        for request in self._requests.values():
            request.unready_since_s = steady_s
        return self._messages(self._names.values(), steady_s)

    def receive(self, topic: str, payload: bytes, steady_s: float, reaction: Reaction) -> list[str]:
        """Returns the vehicles for which the device has become ready."""
        level = topic.removeprefix(self._root).removesuffix("/state")
        if level not in self._names:
            raise InputError(f"the layout has no device {quoted(level)}")
        name, state = self._names[level], parse(DeviceState, payload)
        if state.ready and state.request_id is None:
            raise InputError("request_id: a device that is ready must repeat the id of the request")
        request = self._requests.get(name)
        if request is None or (state.ready and state.request_id != request.id):
            return []
        if not state.ready:
            request.answer = f"it says {quoted(state.reason, 120)}" if state.reason else "it gives no reason"
            if request.unready_since_s is None:
                request.unready_since_s = steady_s
            return []
        if request.has_warned:
            reaction.notices.append(Notice("device_ready", f"the device {quoted(name)} is ready"))
        request.unready_since_s, request.has_warned, request.answer = None, False, "it does not answer"
        return sorted(request.vehicles)

    def tick(self, steady_s: float, reaction: Reaction) -> None:
        for name, request in self._requests.items():
            if request.unready_since_s is None:
                continue
            if not request.has_warned and steady_s - request.unready_since_s >= self._settings.device_s:
                request.has_warned = True
                why = f"the device {quoted(name)} is not ready after {self._settings.device_s:g} s"
                notice = Notice("device_not_ready", f"{why}: {request.answer}", vehicle=min(request.vehicles))
                reaction.notices.append(notice)
            if steady_s - request.sent_s >= self._settings.resend_s:
                reaction.messages += self._messages([name], steady_s)

    def _messages(self, names: Iterable[str], steady_s: float) -> list[Outgoing]:
        messages = []
        for name in sorted(names):
            body: dict[str, object] = {"requested": False, "request_id": None, "vehicles": []}
            if request := self._requests.get(name):
                request.sent_s = steady_s
                body = {"requested": True, "request_id": request.id, "vehicles": sorted(request.vehicles)}
            messages.append(Outgoing(f"{self._root}{_level(name)}/request", to_json(body), 1, retain=True))
        return messages
