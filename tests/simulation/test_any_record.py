"""Whatever happened at a site, its export is read and replayed."""

from collections import Counter
from itertools import pairwise

import pytest

from dispatcher.simulation.logs.differences import likely_causes
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.report.page import report_page
from dispatcher.simulation.studies.comparison import compare
from dispatcher.simulation.studies.scenario import Design, Replay
from dispatcher.simulation.studies.study import run_study
from tests.support.random_events import LAYOUTS, RandomRun
from tests.support.recorded import RecordedSite


@pytest.mark.parametrize("seed", range(4))
def test_random_events_with_restarts_and_reloads(tmp_path, seed):
    site, run = RecordedSite(tmp_path, LAYOUTS[0]), RandomRun(seed)
    run.go_on(site, 300)
    recording = read_recording(site.export(), pytest.fail)
    site.close()
    published, outcome, workload = Counter(run.seen.states.values()), recording.outcome, recording.workload
    assert (outcome.done, outcome.cancelled) == (published["done"], published["cancelled"])
    assert outcome.jobs == published.total() - published["rejected"]
    for spec in workload.fleet:
        own = sorted((each.from_s, each.until_s) for each in workload.outages if each.vehicle == spec.id)
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(own))

    variants = run_study(Replay(workload), Design(["balanced"], [6]))
    replayed = variants[0].outcomes[0]
    assert replayed.done + replayed.cancelled + sum(replayed.left_over.values()) == outcome.jobs
    comparison = compare(Replay(workload), recording, variants, 0, lambda share: None)
    assert likely_causes(recording, workload)
    assert "recorded" in report_page("log", workload.layout, variants, 0, comparison)
