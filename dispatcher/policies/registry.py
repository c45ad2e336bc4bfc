"""Every policy by its name."""

from collections.abc import Callable

from dispatcher.core.policy import Policy
from dispatcher.core.view import IDLE, MOVING, WORKING
from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.policies.anticipate import Anticipate
from dispatcher.policies.balanced import Balanced
from dispatcher.policies.dss.policy import Dss
from dispatcher.policies.dss.rules import AtRandom, EarliestDeadline, LongestWaiting
from dispatcher.policies.greedy import Fifo, Nearest
from dispatcher.policies.hungarian import Hungarian
from dispatcher.settings.engine import EngineSettings

POLICIES: dict[str, Callable[[EngineSettings], Policy]] = {
    "balanced": lambda settings: Balanced(settings.balanced),
    "anticipate": lambda settings: Anticipate(
        Balanced(settings.balanced), settings.anticipate, settings.timeouts.epoch_s
    ),
    "hungarian-i": lambda _: Hungarian(IDLE),
    "hungarian-im": lambda _: Hungarian(MOVING),
    "hungarian-imw": lambda _: Hungarian(WORKING),
    "dss": Dss,
    "dds": lambda settings: Dss(settings, sampled=False),
    "fifo": lambda _: Fifo(),
    "nearest": lambda _: Nearest(),
    "edf": EarliestDeadline,
    "lwf": LongestWaiting,
    "random": AtRandom,
}

FALLBACK = "fifo"
"""Decides an epoch in which the site's policy raised or overran."""


def make_policy(name: str, settings: EngineSettings) -> Policy:
    if name not in POLICIES:
        hint = did_you_mean(name, POLICIES) or f"; there are {', '.join(POLICIES)}"
        raise InputError(f"policy: there is no policy {quoted(name)}{hint}")
    return POLICIES[name](settings)
