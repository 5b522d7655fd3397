"""A default spline jumps at a sharp onset, and nowhere else."""

import pickle

import generators as made
import numpy as np
import pytest
import stimulus

import bayeshawkes as bh
from bayeshawkes._numerics.splines import jumps_among, spline_basis
from bayeshawkes._periodogram.lines import find_lines
from bayeshawkes._periodogram.rate_fit import fit_rate
from bayeshawkes._records.series import series_of
from tests.contract.kinds import quietly


def spikes(rate, n_trials):
    return stimulus.Neurons([rate], n_trials=n_trials)(np.random.default_rng(0)).select()


def jumps_of(data):
    knots = fit_rate(record := series_of(data), find_lines(record)).knots
    assert knots is not None
    return record.window[0] + record.span * jumps_among(knots)


@pytest.mark.parametrize(
    ("rate", "n_trials", "expected"),
    [
        (stimulus.ODOUR, 15, [6.35, 7]),
        (stimulus.ODOUR, 300, [6.35, 7]),
        (stimulus.THREE, 30, [2, 2.4, 5.5, 5.9, 9, 9.4]),
        (stimulus.transient(4, 80, 6.4, 0.4), 30, [6.4]),
        (stimulus.pulses(100, 1000, (6, 14)), 1, [6]),
    ],
)
def test_jumps_are_found_where_they_are(rate, n_trials, expected):
    assert jumps_of(spikes(rate, n_trials)) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("width", [0.08, 0.02])
def test_a_smooth_bump_has_none(width):
    assert not len(jumps_of(made.bump(width)(np.random.default_rng(0))))


@pytest.mark.parametrize("jump", [0.3, 0.45, 0.9])
def test_a_jump_adds_two_columns_of_mean_zero_that_are_level_before_it(jump):
    knots, position = (0, 0.2, 0.45, 0.7, 1), np.arange(0.5, 1000) / 1000
    basis = spline_basis(position, 9, tuple(sorted([*knots, jump, jump])))
    np.testing.assert_array_equal(basis[:, :-2], spline_basis(position, 7, knots))
    assert not np.ptp(basis[position < jump, -2:], axis=0).any()
    assert np.flatnonzero(np.diff(basis[:, -1])).tolist() == [round(1000 * jump) - 1]
    assert basis[:, -2:].mean(axis=0) == pytest.approx(0, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("binned", [False, True])
def test_no_silence_comes_before_an_onset(binned):
    # The onset lies just before the end of a block, where the Whittle likelihood says least.
    events = spikes(stimulus.transient(4, 80, 6.38, 0.4), 30)
    model = quietly(bh.Model, events.to_counts(0.002) if binned else events)
    mode, time = quietly(model.find_map), np.linspace(5.4, 6.3, 10)
    before = pickle.loads(pickle.dumps(model)).curves(mode, time)["mean_density"]
    assert np.abs(np.log(before / 4)).max() < np.log(1.5)
