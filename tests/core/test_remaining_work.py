import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from dispatcher.core.estimates.distributions import Normal, Triangular, Uniform
from dispatcher.core.estimates.handling import ConfiguredHandling
from dispatcher.settings.engine import HandlingSettings
from tests.support.street import StreetSite

seconds, widths, shares = st.floats(0, 1000), st.floats(1, 1000), st.integers(0, 100).map(lambda n: n / 100)


@st.composite
def distributions(draw):
    """Ours, and scipy's."""
    low, width, share = draw(seconds), draw(widths), draw(shares)
    return draw(
        st.sampled_from(
            [
                (Uniform(low, low + width), stats.uniform(low, width)),
                (Triangular(low, low + share * width, low + width), stats.triang(share, low, width)),
                (Normal(low, width), stats.norm(low, width)),
            ]
        )
    )


@settings(max_examples=60)
@given(distributions(), shares)
def test_remaining_work_equals_numerical_integration(pair, share):
    ours, reference = pair
    elapsed_s = share * reference.ppf(0.999)
    xs = np.linspace(max(elapsed_s, reference.ppf(1e-12)), reference.ppf(1 - 1e-12), 20_001)
    expected_s = integrate.simpson((xs - elapsed_s) * reference.pdf(xs), x=xs) / reference.sf(elapsed_s)
    assert ours.remaining_s(elapsed_s) == pytest.approx(expected_s, rel=1e-4)


@settings(max_examples=30)
@given(distributions(), st.floats(0.01, 0.99))
def test_quantiles_are_those_of_the_distribution(pair, share):
    assert pair[0].quantile_s(np.array(share)) == pytest.approx(max(0, pair[1].ppf(share)), abs=1e-6)


@pytest.mark.parametrize("distribution", [Uniform(5, 5), Uniform(1, 9), Triangular(1, 9, 9), Normal(5, 1)])
def test_past_the_upper_end_the_estimate_is_finite_positive_and_grows(distribution):
    estimates = distribution.remaining_s(distribution.high_s + np.array([0, 10, 1e6]))
    assert 0 < estimates[0] < estimates[1] < estimates[2] < np.inf


@pytest.mark.parametrize("elapsed_s", [0, 500, 900, 1200, 1300])
def test_the_table_for_set_up_plus_handling_equals_numerical_integration(elapsed_s):
    setups, spots = np.linspace(60, 180, 601)[:, None], np.linspace(600, 1200, 601)
    weight = stats.triang(0.7, 600, 600).pdf(spots) * (setups + spots > elapsed_s)
    expected_s = np.average(setups + spots - elapsed_s, weights=weight)
    table = ConfiguredHandling(HandlingSettings()).on_spot
    assert table.remaining_s(np.array(elapsed_s)) == pytest.approx(expected_s, rel=0.02)


def busy_s(site):
    return site.engine.begin_epoch(site.now_s)[0].vehicles.busy_s[0]


@pytest.mark.parametrize(
    ("dropoff", "report", "expected_s"),
    [
        ("N3", {}, 120 + 200 - 100),
        ("N3", {"phase": "setup"}, 40 + 200),
        ("N3", {"phase": "carrying"}, 101),
        (None, {"phase": "setup"}, 40 + 940),
        (None, {"phase": "handling"}, 840),
        (None, {"remaining_s": 130}, 30),
    ],
)
def test_after_100_s_the_rest_is_that_of_the_stage_plus_those_not_begun(dropoff, report, expected_s):
    site = StreetSite()
    site.submit("J", "N1", dropoff)
    site.report("V", "working", "N1", job="J", **report)
    site.now_s += 100
    assert busy_s(site) == pytest.approx(expected_s, abs=0.5)


@pytest.mark.parametrize(("learn", "low_s", "high_s"), [(True, 30, 90), (False, 1059, 1061)])
def test_handling_times_are_learned_from_finished_jobs(learn, low_s, high_s):
    site = StreetSite(handling={"learn": learn})
    for number in range(101):
        site.now_s += 30
        site.submit(f"J{number}", "N1")
        site.report("V", "working", "N1", job=f"J{number}", done=f"J{number - 1}")
    assert low_s < busy_s(site) < high_s
