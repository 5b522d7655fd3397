"""The normalised spectrum, the map of fertility, and labels that people can read."""

import generators as made
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from tests.contract.kinds import quietly


def texts(labels):
    return [label.get_text() for label in labels]


@pytest.fixture(scope="module")
def days():
    """Three days of trades from 9:00 to 17:30, with lags of 0.3 seconds, on a clock in hours."""
    truth = made.Truth(0.02, 0.5, [made.exponential(0.3)], 8.5 * 3600)
    opens = pd.date_range("2031-03-03 09:00", periods=3)
    rng = np.random.default_rng(0)
    times = np.concatenate([day + pd.to_timedelta(truth.times(rng), "s") for day in opens])
    record = bh.Events(times).split_days("09:00", "17:30", time_unit="hour")
    model = bh.Model(record, kernel=bh.Exponential(bh.Spline()))
    return model, quietly(model.find_map)


def test_the_normalised_spectrum_has_a_closed_form(constant_fit):
    model, fit = constant_fit
    branching, rate = fit.posterior["branching"], fit.posterior["rate"]
    expected = (rate**2 + 9) / ((rate * (1 - branching)) ** 2 + 9)
    np.testing.assert_allclose(model.spectrum(fit, 10, 3, normalize=True), expected)


def test_the_estimate_lies_along_the_normalised_slices(constant_fit):
    truth = bh.Process(1.0, 0.5, bh.Exponential(2.0))
    _, ax = bh.plot_spectrum(*constant_fit, normalize=True, estimate=True, truth=truth)
    dots = [line for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())]
    (true,) = (line for line in ax.lines if line.get_label() == "truth")
    assert len(dots) == 3

    def over_closed_form(line):
        omega = 2 * np.pi * line.get_xdata()
        return line.get_ydata() * (1 + omega**2) / (4 + omega**2)

    np.testing.assert_allclose(over_closed_form(true), 1)
    assert np.mean([*map(over_closed_form, dots)]) == pytest.approx(1, abs=0.1)


def test_a_column_of_the_map_adds_up_to_branching(varying_fit):
    model, fit = varying_fit
    lags = np.geomspace(1e-4, 30, 100)
    ax = bh.plot_fertility(model, fit, lags)
    children = np.trapezoid(ax.collections[0].get_array(), np.log10(lags), axis=0)
    middle = fit.posterior.sel(time=5000).median(("chain", "draw"))
    assert children[30] == pytest.approx(float(middle["branching"]), rel=0.05)
    assert ax.lines[0].get_ydata()[30] == pytest.approx(np.log(2) / float(middle["rate"]), rel=0.05)
    with pytest.raises(ValueError, match="positive lags"):
        bh.plot_fertility(model, fit, [0, 1])


def test_days_are_labelled_by_the_clock_and_lags_by_duration(days, tmp_path):
    days[0].save(tmp_path / "fit.nc", days[1])
    model, mode = bh.load(tmp_path / "fit.nc")
    ax = bh.plot_fertility(model, mode)
    assert {"10:00", "16:00"} <= set(texts(ax.get_xticklabels()))
    ticks = dict(zip(texts(ax.get_yticklabels()), ax.get_yticks(), strict=True))
    assert ticks["100 ms"] == pytest.approx(0.1 / 3600)
    assert bh.plot_curves(mode)[-1].get_xlabel() == "time of day"
    assert texts(bh.plot_spectrum(model, mode, "13:15")[1].get_legend().get_texts()) == ["13:15"]


def test_constants_are_written_and_get_no_panel(events):
    mode = bh.Model(events, branching=bh.Constant()).find_map()
    axes = bh.plot_curves(mode)
    assert [ax.get_ylabel().partition("\n")[0] for ax in axes] == ["mean density", "baseline"]
    assert f"branching: {float(mode['branching']):.3g}" in axes[-1].texts[0].get_text()
    # A program that gives axes for them still gets them drawn.
    assert bh.plot_curves(mode, ax=plt.subplots(4)[1])[2].get_ylabel() == "branching"
