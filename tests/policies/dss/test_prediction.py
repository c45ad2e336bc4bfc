"""With no randomness, a rollout must foretell the world, which shares no code with it."""

import pytest

from dispatcher.core.policy import Pairing, Plan
from dispatcher.policies.registry import make_policy
from dispatcher.simulation.terminal.scenario import Run
from tests.support.terminal import Rollouts, scenario

# Odd figures, so that no two vehicles come free at the same instant.
FIXED = {"quay_crane": {"delay": 15.37}, "yard_crane": {"delay": 63.11}, "bay_m": 6.4321, "boxes": 45}


class Foreteller:
    """Dispatches by EDF, as the rollouts do, and notes what they foretell of each pairing."""

    def __init__(self, terminal, skips_at=None):
        self.settings, self.rule = terminal.settings, make_policy("edf", terminal.settings)
        self.lookahead, self.skips_at, self.forecasts = 2, skips_at, []

    def decide(self, view):
        plan = self.rule.decide(view)
        for job, vehicle, _ in plan.pairings:
            if job == self.skips_at:
                job, self.skips_at = f"box{int(job[3:]) + 3}", None
                plan = Plan([Pairing(job, vehicle, "out of turn")])
            # With several vehicles idle the rule takes the nearest, and a rollout just the first.
            if (view.vehicles.mode == 0).sum() == 1 and self.skips_at is None:
                rollouts = Rollouts(self.settings, view, job, vehicle)
                self.forecasts.append((view.now_s, len(self.run.world.done), rollouts))
        return plan


def forecasts_and_facts(vehicles, skips_at=None, **keys):
    terminal = scenario({"horizon": 12, "rule": "edf"}, **{**FIXED, **keys})
    policy = Foreteller(terminal, skips_at)
    policy.run = run = Run(terminal, policy, vehicles, seed=5)
    handover_s, apply = {}, run.engine.apply

    def noting(event):
        for job in run.world.quay_waits_s:
            handover_s.setdefault(job, run.world.agenda.now_s)
        return apply(event)

    run.engine.apply = noting
    assert run.finish().done == terminal.keys.boxes
    waits_s, forecasts, facts = run.world.quay_waits_s, [], []
    for now_s, done, rollouts in policy.forecasts:
        coming = run.world.done[done:][: rollouts.problem.horizon]
        ahead_s = [min(waits_s[job], max(handover_s[job] - now_s, 0)) for job in coming]
        facts.append(sum(2 ** (-rank / 10) * wait_s for rank, wait_s in enumerate(ahead_s)))
        forecasts.append(rollouts.scores_s[0])
    assert len(facts) > 15 and max(facts) > 30
    return forecasts, facts


@pytest.mark.parametrize("reports", ["all", "phases", "plain"])
@pytest.mark.parametrize("vehicles", [4, 9])
def test_a_rollout_foretells_the_loading_of_a_ship(vehicles, reports):
    forecasts, facts = forecasts_and_facts(vehicles, reports=reports)
    assert forecasts == pytest.approx(facts, abs=1e-6)


@pytest.mark.parametrize("reports", ["all", "plain"])
@pytest.mark.parametrize("points", [1, 2])
def test_a_rollout_foretells_the_queue_for_transfer_points(points, reports):
    quay_crane = {"delay": 15.37, "transfer_points": points, "pull_in_s": 101.3}
    forecasts, facts = forecasts_and_facts(11, quay_crane=quay_crane, reports=reports)
    assert forecasts == pytest.approx(facts, abs=1e-6)


def test_a_rollout_foretells_what_follows_from_a_job_given_out_of_turn():
    forecasts, facts = forecasts_and_facts(7, skips_at="box14")
    assert forecasts == pytest.approx(facts, abs=1e-6)


@pytest.mark.parametrize("reports", ["all", "phases", "plain"])
def test_a_rollout_foretells_unloading_where_no_vehicle_overtakes_another(reports):
    forecasts, facts = forecasts_and_facts(2, quay_cranes=1, unloading_cranes=1, blocks=1, reports=reports)
    assert forecasts == pytest.approx(facts, abs=1e-6)


@pytest.mark.parametrize("reports", ["all", "phases", "plain"])
def test_a_rollout_foretells_yard_cranes_that_both_fetch_and_store(reports):
    forecasts, facts = forecasts_and_facts(5, unloading_cranes=1, blocks=4, reports=reports)
    assert forecasts == pytest.approx(facts, abs=1e-6)
