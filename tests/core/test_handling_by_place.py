import numpy as np
import pytest

from dispatcher.core.engine import Engine
from dispatcher.core.estimates.history import Observations
from dispatcher.core.estimates.places import fit_places
from dispatcher.journal.schema import codec, state
from tests.support.street import StreetSite


def observe(time_s, seed=0, observed=None):
    random, observed = np.random.default_rng(seed), observed or Observations()
    for _ in range(300):
        pickup, dropoff = f"P{random.integers(10)}", f"D{random.integers(10)}"
        observed = observed.with_one_more(time_s(pickup, dropoff) * random.gamma(16, 1 / 16), pickup, dropoff)
    return observed


@pytest.mark.parametrize("seed", range(10))
def test_places_that_differ_only_by_chance_get_no_factors(seed):
    assert not any(fit_places(observe(lambda *_: 60, seed))[0])


def test_a_slow_pickup_and_a_slow_dropoff_are_both_found():
    factors, _ = fit_places(observe(lambda p, d: 60 * (3 if p == "P1" else 1) * (2 if d == "D2" else 1)))
    usual = factors.of("P0", "D0")
    assert factors.of("P1", "D0") / usual == pytest.approx(3, rel=0.25)
    assert factors.of("P0", "D2") / usual == pytest.approx(2, rel=0.25)
    assert factors.of("new", "new") == 1


def test_one_job_that_went_wrong_does_not_make_its_place_slow():
    observed = observe(lambda *_: 60)
    for time_s in (3600, *[60] * 7):
        observed = observed.with_one_more(time_s, "P1", "D1")
    assert fit_places(observed)[0].of("P1", "D1") < 1.2


def test_times_that_were_stored_without_places_stay_apart_from_those_with():
    observed = Observations((500.0,) * 256, (500.0,) * 3)
    for number in range(37):
        observed = observed.with_one_more((10, 100)[number % 2], "AB"[number % 2], None)
    factors, _ = fit_places(observed)
    assert factors.of("B", None) / factors.of("A", None) == pytest.approx(10, rel=0.1)


def test_the_rest_of_a_vehicles_work_goes_by_its_place_also_after_a_restart():
    site = StreetSite(policy="fifo", timeouts={"silence_s": 1e6})
    site.report("A", node="N1")
    for number in range(81):
        place = ("N1", "N2")[number % 2]
        site.submit(f"J{number}", place)
        site.report("A", "working", place, job=f"J{number}")
        if number < 80:
            site.now_s += (100, 900)[number % 2]
            site.report("A", node=place, done=f"J{number}")
    assert site.status("J80").eta_s == pytest.approx(100, rel=0.15)
    snapshot = codec.load(state.Snapshot, codec.dump(state.Snapshot, site.engine.snapshot()))
    restarted = Engine(site.engine.fleet.router, site.settings.for_engine(), (), snapshot)
    before, after = (
        engine.begin_epoch(site.now_s + 40)[0].vehicles.busy_s for engine in (site.engine, restarted)
    )
    assert before == after == pytest.approx(60, abs=15)
