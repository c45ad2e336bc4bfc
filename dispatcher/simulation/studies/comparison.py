"""Checks a replay against the day that was recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dispatcher.errors import InputError
from dispatcher.policies.registry import make_policy
from dispatcher.simulation.logs.differences import likely_causes
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.studies.results import Result, measures, results_of
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.worlds.outcome import Outcome
from dispatcher.simulation.worlds.world import Progress
from dispatcher.times import to_iso

RECORDED = "recorded"
"""Stands in the place of a policy's name in tables and charts."""

_FAR_SHARE, _FAR_S = 0.2, 3.0


@dataclass(frozen=True)
class Comparison:
    recording: Recording
    findings: Sequence[str]
    """What the replay has taken from the record."""
    replayed_wait_s: float | None = None
    """The mean under the recorded policy. None where there is nothing to compare."""
    causes: Sequence[str] = ()
    """Only where that is far from the recorded mean."""

    @property
    def variant(self) -> Variant:
        return Variant(RECORDED, len(self.recording.workload.fleet), [self.recording.outcome])

    @property
    def result(self) -> Result:
        return results_of([self.variant])[0]

    @property
    def recorded_wait_s(self) -> float:
        return measures(self.recording.outcome)["wait_mean_s"]

    @property
    def warning(self) -> str:
        waits = f"{seconds(self.replayed_wait_s or 0)} where {seconds(self.recorded_wait_s)} was recorded"
        return (
            f"the replay is far from the recorded day: under {self.recording.policy} it gives a mean wait of "
            f"{waits}. Likely cause: {'; '.join(self.causes)}"
        )

    def to_json(self) -> dict[str, Any]:
        recording, replayed_s = self.recording, self.replayed_wait_s
        times = {"from": to_iso(recording.workload.jobs[0].time_s), "to": to_iso(recording.end_s)}
        until_s = recording.outcome.counted_until_s
        waits_until = to_iso(until_s) if until_s < recording.end_s else None
        return {
            "recorded": {**self.result, "policy": recording.policy, **times, "waits_until": waits_until},
            "calibration": recording.calibration_json(),
            "agreement": {
                "wait_mean_s": replayed_s and round(replayed_s, 4),
                "is_far": bool(self.causes),
                "likely_causes": list(self.causes),
            },
        }


def seconds(value_s: float) -> str:
    return f"{value_s:.1f} s" if value_s < 10 else f"{value_s:,.0f} s"


def counted_alike(variants: Sequence[Variant], recording: Recording) -> list[Variant]:
    """Their figures on waits are then of the same jobs as the recorded ones."""
    return [
        replace(each, outcomes=[_counted_alike(run, recording) for run in each.outcomes]) for each in variants
    ]


def _counted_alike(outcome: Outcome, recording: Recording) -> Outcome:
    return replace(outcome, counted_until_s=recording.outcome.counted_until_s)


def compare(
    scenario: Replay, recording: Recording, variants: Sequence[Variant], seed: int, progress: Progress
) -> Comparison:
    """Where the study has no run of the recorded policy with the whole fleet, it makes one."""
    findings = list(recording.findings(scenario.workload))
    own = (recording.policy, len(scenario.workload.fleet))
    if not (
        len(recording.outcome.wait_s) and scenario.workload.fleet and _exists(recording.policy, scenario)
    ):
        return Comparison(recording, findings)
    outcome = next((each.outcomes[0] for each in variants if (each.policy, each.vehicles) == own), None)
    outcome = outcome or _counted_alike(replace(scenario, tracer=None).run(*own, seed, progress), recording)
    comparison = Comparison(recording, findings, measures(outcome)["wait_mean_s"])
    recorded_s = comparison.recorded_wait_s
    if abs(measures(outcome)["wait_mean_s"] - recorded_s) <= max(_FAR_S, _FAR_SHARE * recorded_s):
        return comparison
    return replace(comparison, causes=likely_causes(recording, scenario.workload))


def _exists(policy: str, scenario: Replay) -> bool:
    try:
        make_policy(policy, scenario.settings)
    except InputError:
        return False
    return True
