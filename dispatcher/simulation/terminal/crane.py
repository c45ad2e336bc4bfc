"""A crane of the simulated world, stage by stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from dispatcher.core.model.events import CraneReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.settings.dss import CraneSettings
from dispatcher.simulation.terminal.agenda import Agenda
from dispatcher.simulation.terminal.draws import WorldDraws


@dataclass(eq=False)
class Call:
    """A box that the crane is to give to a vehicle, or take from one."""

    job: JobSpec
    gives: bool
    on_handover: Callable[[], None] | None = None
    on_leaving: Callable[[], None] | None = None
    """Both are set when the vehicle arrives."""
    is_admitted: bool = False
    is_in_place: bool = False


class Crane:
    """Serves its calls in order. A quay crane has its whole work list from the start."""

    def __init__(
        self, name: str, settings: CraneSettings, agenda: Agenda, draws: WorldDraws, speaks: bool
    ) -> None:
        self.name, self.settings = name, settings
        self._agenda, self._draws, self._speaks = agenda, draws, speaks
        self.calls: list[Call] = []
        self.waits_s: dict[str, float] = {}
        """For the vehicle of each box served."""
        self._in_hand: Call | None = None
        self._ready_since_s: float | None = None

    def add(self, call: Call) -> None:
        self.calls.append(call)
        self.look()

    def withdraw(self, call: Call) -> None:
        """Its vehicle was recalled, so the crane drops the box's preparation."""
        self.calls.remove(call)
        if self._in_hand is call:
            self._come_free()

    def look(self) -> None:
        for call in self.calls[: self.settings.transfer_points]:
            if call.on_leaving and not call.is_admitted:
                call.is_admitted = True
                self._agenda.after(self.settings.pull_in_s, partial(self._place, call))
        if self._in_hand is None and self.calls:
            call = self._in_hand = self.calls[0]
            self._work(call, ("empty", "delay", "pick", "loaded") if call.gives else (), self._wait)
        elif self._ready_since_s is not None and (call := self.calls[0]).is_in_place:
            self.waits_s[call.job.id], self._ready_since_s = self._agenda.now_s - self._ready_since_s, None
            assert call.on_handover is not None
            call.on_handover()
            self._work(call, ("set_down" if call.gives else "pick",), self._let_go)

    def _place(self, call: Call) -> None:
        call.is_in_place = True
        self.look()

    def _work(self, call: Call, stages: Sequence[str], then: Callable[[], None]) -> None:
        if self._in_hand is not call:
            return
        if not stages:
            then()
            return
        self._say(call, stages[0])
        time_s = self._draws.stage_s[call.job.id, self.settings.kind, stages[0]]
        self._agenda.after(time_s, partial(self._work, call, stages[1:], then))

    def _wait(self) -> None:
        self._ready_since_s = self._agenda.now_s
        if not self.calls[0].is_in_place:
            self._say(self.calls[0], "waiting")
        self.look()

    def _let_go(self) -> None:
        call = self.calls.pop(0)
        assert call.on_leaving is not None
        call.on_leaving()
        self._work(call, () if call.gives else ("loaded", "set_down", "delay", "empty"), self._come_free)
        self.look()

    def _come_free(self) -> None:
        self._in_hand = self._ready_since_s = None
        if not self.calls:
            self._say(None, "idle")
        self.look()

    def _say(self, call: Call | None, phase: str) -> None:
        if self._speaks:
            self._agenda.said.append(
                CraneReported(self._agenda.now_s, self.name, call.job.id if call else None, phase)
            )
