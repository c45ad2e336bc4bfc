"""Events and commands at random, against a model of what was published."""

import pytest

from dispatcher.journal.verify import verify_export
from dispatcher.policies.registry import POLICIES
from tests.support.random_events import LAYOUTS, RandomRun
from tests.support.recorded import RecordedSite


@pytest.mark.parametrize("policy", POLICIES)
def test_no_job_is_lost_owned_twice_or_given_to_a_vehicle_that_cannot_take_it(tmp_path, policy):
    for seed in (f"{policy} {number}" for number in range(2)):
        site = RecordedSite(
            tmp_path / seed,
            LAYOUTS[0],
            policy=policy,
            timeouts={"closure_s": 60},
            journal={"snapshot_s": 300},
        )
        run = RandomRun(seed)
        run.go_on(site, 400)
        assert "done" in run.seen.states.values()
        assert verify_export(site.export(), print).where is None
        assert verify_export(site.export(since_s=site.now_s / 2), print).where is None
        site.close()
