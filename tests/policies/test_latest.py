from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from dispatcher.policies.latest import LatestCounts


@given(st.lists(st.lists(st.integers(0, 3), max_size=3), max_size=20))
def test_the_counts_are_those_of_the_window_however_it_moved(arrivals):
    counts, window = LatestCounts(int, 3, lambda counts, total: (counts.tolist(), total)), ()
    for new in arrivals:
        window = (*window, *new)[-4:]
        assert counts.summary(window) == ([Counter(window)[each] for each in range(3)], len(window))
