from collections import Counter

import numpy as np
import pytest
from scipy import stats

from dispatcher.errors import InputError
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.studies.results import results_of
from dispatcher.simulation.studies.study import design_of, run_study
from tests.support.street import street_file

SCENARIO = """
kind = "shipyard"
layout = "street-10.json"
flows = "flows.csv"
days = 1
vehicles = [3, 4]
policies = ["fifo", "nearest"]
periods = [{ from_h = 8, to_h = 9, factor = 2 }]
"""


def scenario_of(folder, text=SCENARIO):
    street_file(folder)
    (folder / "flows.csv").write_text("from/to,N1,N4\nN1,3,6\nN4,0,1\n")
    (folder / "study.toml").write_text(text)
    return load_scenario(str(folder / "study.toml"), EngineSettings())


def test_arrivals_follow_the_matrix_and_its_hours(tmp_path):
    jobs = scenario_of(tmp_path, SCENARIO.replace("days = 1", "days = 300")).workload(3, seed=0).jobs
    expected = {("N1", None): 1800, ("N1", "N4"): 3600, ("N4", None): 600}
    assert Counter((job.spec.pickup, job.spec.dropoff) for job in jobs) == pytest.approx(expected, rel=0.1)
    assert {job.time_s // 3600 % 24 for job in jobs} == {8}


def test_the_built_in_yard_is_as_the_paper_describes_it():
    yard = load_scenario("shipyard", EngineSettings())
    workload = yard.workload(120, seed=0)
    assert Counter(spec.capacity_kg for spec in workload.fleet) == {5000: 40, 8000: 40, 10_000: 40}
    assert np.mean([job.spec.dropoff is None for job in workload.jobs]) == pytest.approx(0.8, abs=0.02)
    hours = Counter(job.time_s // 3600 % 24 for job in workload.jobs)
    assert set(hours) == {8, 9, 10, 11, 13, 14, 15, 16, 17}
    assert min(hours[8], hours[13]) > hours[14] > hours[16]
    assert yard.workload(90, seed=0).jobs == workload.jobs != yard.workload(120, seed=1).jobs


def test_intervals_and_paired_differences_are_those_of_students_t(tmp_path):
    scenario = scenario_of(tmp_path)
    variants = run_study(scenario, design_of(scenario, vehicles=["3"], runs=4))
    fifo, nearest = ([run.wait_s.mean() for run in variant.outcomes] for variant in variants)
    result = results_of(variants)[1]
    gap, low_high = result["difference"]["wait_mean_s"], stats.ttest_rel(nearest, fifo).confidence_interval()
    assert (gap["mean"] - gap["ci95"], gap["mean"] + gap["ci95"]) == pytest.approx(low_high, abs=1e-3)
    high = stats.ttest_1samp(nearest, 0).confidence_interval().high
    assert result["wait_mean_s"] + result["ci95"]["wait_mean_s"] == pytest.approx(high)
    assert result["over_30_min"] == sum((run.wait_s > 1800).sum() for run in variants[1].outcomes) > 0


def test_processes_give_the_same_results_as_one(tmp_path):
    scenario = scenario_of(tmp_path)
    design = design_of(scenario, runs=2)
    assert results_of(run_study(scenario, design, workers=2)) == results_of(run_study(scenario, design))


def test_a_dask_cluster_gives_the_same_results_as_one_process(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = scenario_of(tmp_path)
    design = design_of(scenario, runs=2)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        variants = run_study(scenario, design, cluster=cluster.scheduler_address)
    assert results_of(variants) == results_of(run_study(scenario, design))


def test_flags_may_be_repeated_or_hold_lists(tmp_path):
    design = design_of(scenario_of(tmp_path), ["FIFO,balanced", "fifo"], ["9, 5", "7"])
    assert (design.policies, design.fleet_sizes) == (["fifo", "balanced"], [5, 7, 9])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('kind = "shipyard"', "", "kind: must be shipyard"),
        ("days", "dayz", "did you mean 'days'"),
        ("to_h = 9", "to_h = 7", r"periods\[0\]: from_h must be before to_h"),
        ("factor = 2", "factor = 2e8", "it may have 1 to 2,000,000"),
        ('flows = "flows.csv"', "", "flows: is needed"),
        ("vehicles = [3, 4]", "", "there is no fleet"),
        ("[3, 4]", "[3, 40000]", "from 1 to 10,000"),
        ('"fifo"', '"fifu"', "did you mean 'fifo'"),
    ],
)
def test_a_bad_scenario_names_the_key_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        design_of(scenario_of(tmp_path, SCENARIO.replace(old, new)))
