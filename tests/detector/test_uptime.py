import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crdipole as cd
from crdipole.sky.coordinates import sidereal_time

SIDEREAL_DAY = 86164.0905


def test_hours_off_may_wrap_round_midnight():
    uptime = cd.Uptime.off(22, 2, fraction=0.25)
    assert uptime(15 * np.array([21.9, 22.1, 1.9, 2.1])).tolist() == [1, 0.25, 0.25, 1]


def test_a_harmonic_peaks_at_its_hour():
    values = cd.Uptime.harmonic(0.1, peak_hour=6)(np.array([90, 270]))
    assert values[0] / values[1] == pytest.approx(1.1 / 0.9, abs=1e-5)


def test_whole_sidereal_days_are_flat():
    uptime = cd.Uptime.from_intervals(1.2e9, 1.2e9 + 3000 * SIDEREAL_DAY, longitude=10)
    assert uptime.live.min() > 1 - 1 / 3000


@given(st.lists(st.tuples(st.integers(1, 40_000), st.floats(0.1, 1)), min_size=2, max_size=6))
def test_intervals_fold_like_a_count_of_their_seconds(pieces):
    ends = 1.3e9 + np.cumsum([length for length, _ in pieces] * 2)
    start, stop, fraction = ends[::2], ends[1::2], np.array([f for _, f in pieces])
    uptime = cd.Uptime.from_intervals(start[::-1], stop[::-1], fraction[::-1], longitude=-69.3)
    expected = np.zeros(24)
    for a, b, f in zip(start, stop, fraction, strict=True):
        hours = sidereal_time(np.arange(a + 0.5, b), -69.3) // 15
        expected += f * np.bincount(hours.astype(int), minlength=24)
    found = uptime.live.reshape(24, 60).sum(axis=1)
    assert found / found.sum() * expected.sum() == pytest.approx(expected, abs=len(pieces))


def test_times_outside_live_intervals_are_off():
    uptime = cd.Uptime.from_intervals([0, 100, 300], [100, 200, 400], [1, 0, 0.5], longitude=0)
    assert uptime.is_off(np.array([-1, 50, 150, 250, 400, 401])).tolist() == [1, 0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("start", "stop", "fraction", "message"),
    [
        ([50, 0], [150, 100], 1, "row 1 overlaps row 2"),
        ([0, 300], [100, 200], 1, "row 2 stops before it starts"),
        ([0, 100], [100, 200], [1, 50], "row 2 has a fraction outside"),
        ([0], [100], 0, "never live"),
    ],
)
def test_bad_intervals_are_refused_with_their_row(start, stop, fraction, message):
    with pytest.raises(cd.InputError, match=message):
        cd.Uptime.from_intervals(start, stop, fraction, longitude=0)
