"""Arrays with units, lists of arrays, and Polars' objects."""

import neo
import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
import quantities as pq

import bayeshawkes as bh

UNITS = {"quantities": pq, "pint": pint.UnitRegistry()}


def train(times, stop=10, unit="s", **options):
    return neo.SpikeTrain(times, units=unit, t_stop=stop, **options)


def test_a_spike_train_brings_its_window_and_its_unit():
    events = bh.Events(train([4, 5, 6]))
    assert (events.window, events.time_unit) == ((0, 10), "second")
    assert bh.Events(train([4, 6]), window=(0 * pq.ms, 8000 * pq.ms)).window == (0, 8)
    fine = bh.Events(train([4, 6]), time_unit="ms")
    assert (fine.times.tolist(), fine.window) == ([4000, 6000], (0, 10_000))
    assert len(bh.Events(train([]))) == 0


@pytest.mark.parametrize("u", UNITS.values(), ids=UNITS)
def test_units_are_converted_wherever_time_is_given(u):
    events = bh.Events(
        np.array([500.0, 2500]) * u.ms,
        window=(0, 0.1 * u.min),
        gaps=[(1 * u.s, 2000 * u.ms)],
        resolution=0.5 * u.s,
        mark=np.array([1.0, 2]) * u.mV,
    )
    assert (events.time_unit, events.window, events.resolution) == ("millisecond", (0, 6000), 500)
    assert (events.gaps.tolist(), events.mark.tolist()) == ([[1000, 2000]], [1, 2])
    assert events.to_counts(1 * u.s).bin_size == 1000
    assert bh.Events([1 * u.s, 1500 * u.ms]).times.tolist() == [1, 1.5]
    assert bh.Events(np.array([1e9, 2e9]) * u.ns).times.tolist() == [1, 2]
    counts = bh.Counts([1, 2], 10 * u.ms, start=1 * u.s)
    assert (counts.time_unit, counts.edges.tolist()) == ("millisecond", [1000, 1010, 1020])


@pytest.mark.parametrize("u", UNITS.values(), ids=UNITS)
def test_units_are_never_dropped(u):
    with pytest.raises(TypeError, match="unit of time"):
        bh.Events(np.array([1.0, 2]) * u.mV)
    with pytest.raises(TypeError, match="time_unit"):
        bh.Events([1, 2], window=(0 * u.s, 3 * u.s))
    with pytest.raises(TypeError, match="mixes"):
        bh.Events(np.array([1.0, 2]) * u.s, window=(0.5, 3 * u.s))
    with pytest.raises(TypeError, match="alike"):
        bh.Events([np.array([1.0, 2]) * u.s, np.array([3.0])], channel=True)


def test_lists_of_arrays():
    arrays = [np.array([2.0, 1]), np.array([]), np.array([1.5])]
    with pytest.raises(ValueError, match="trial=True or channel=True"):
        bh.Events(arrays)
    events = bh.Events(
        arrays,
        channel=["z", "y", "x"],
        mark=[[7, 8], [], [9]],
        location=[[[0, 1], [2, 3]], [], [[4, 5]]],
    )
    assert (events.channels, events.channel.tolist()) == (["z", "y", "x"], ["z", "x", "z"])
    assert (events.mark.tolist(), events.location[0].tolist()) == ([8, 9, 7], [2, 3])
    trials = bh.Events(arrays, [(0, 3), (0, 1), (0, 2)], trial=True)
    assert (trials.trials, trials.trial.tolist()) == ([0, 1, 2], [0, 0, 2])
    assert bh.Events({"b": [1], "a": [2]}, channel=True).channels == ["b", "a"]
    with pytest.raises(ValueError, match="each of the 3 arrays"):
        bh.Events(arrays, trial=["a", "b"])


def test_realisations_as_tick_holds_them():
    events = bh.Events(
        [[np.array([1.0]), np.array([2.0, 3])], [np.array([]), np.array([0.5])]], (0, 4)
    )
    assert (events.trial.tolist(), events.channel.tolist()) == ([0, 0, 0, 1], [0, 1, 1, 1])


def test_lists_of_spike_trains():
    trains = [train([4, 6], name="a"), train([500], 2000, "ms", name="b")]
    events = bh.Events(trains, trial=True)
    assert (events.trials, events.times.tolist()) == (["a", "b"], [4, 6, 0.5])
    assert events.to_counts(2).counts[1, :2].tolist() == pytest.approx([1, np.nan], nan_ok=True)
    with pytest.raises(ValueError, match="different periods"):
        bh.Events(trains, channel=True)
    segment = neo.Segment()
    segment.spiketrains.extend([train([1]), train([2, 3])])
    assert bh.Events(segment.spiketrains, channel=True).window == (0, 10)


def test_polars_columns():
    times = pd.date_range("2031-01-01", periods=3, tz="Europe/Rome")
    frame = pl.from_pandas(
        pd.DataFrame({"t": times, "a": [1, None, 3], "b": [0, 1, 2], "c": [*"xyx"]})
    )
    events = bh.Events(
        frame["t"], mark=frame["b"], channel=frame["c"], location=frame["b", "a"].fill_null(0)
    )
    assert (str(events.origin), events.channels) == (str(times[0]), ["x", "y"])
    np.testing.assert_array_equal(bh.Counts(frame["a", "b"]).counts, [[1, np.nan, 3], [0, 1, 2]])
