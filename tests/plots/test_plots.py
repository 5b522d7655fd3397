import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh


def test_curves_show_the_median_and_the_truth(varying_fit, example_1):
    fit = varying_fit[1]
    (ax,) = bh.plot_curves(fit, "branching", truth=example_1)
    median, truth = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose(median, fit.posterior["branching"].median(("chain", "draw")))
    assert truth[[0, 50]] == pytest.approx([0.75, 0.25])


def test_slices_are_drawn_in_cycles_on_the_given_axes(varying_fit):
    _, given = plt.subplots(2)
    axes = bh.plot_spectrum(*varying_fit, time=5000, omega=[1, 2, 4], simultaneous=True, ax=given)
    assert list(axes) == list(given)
    np.testing.assert_allclose(axes[1].lines[0].get_xdata(), np.array([1, 2, 4]) / (2 * np.pi))


def test_dates_label_the_axis(events):
    dates = pd.Timestamp("2001-01-01", tz="Asia/Tokyo") + pd.to_timedelta(events.times, "D")
    model = bh.Model(bh.Events(dates))
    mode = model.find_map()
    for ax in (bh.plot_curves(mode)[-1], bh.plot_spectrum(model, mode)[0]):
        ax.figure.canvas.draw()
        assert "2004" in [label.get_text() for label in ax.get_xticklabels()]
        assert ax.get_xlabel() == "time (Asia/Tokyo)"


def test_bad_arguments(constant_fit):
    with pytest.raises(ValueError, match="var_names must be one of"):
        bh.plot_curves(constant_fit[1], "fertility")
    with pytest.raises(ValueError, match="prob must lie"):
        bh.plot_curves(constant_fit[1], prob=90)
    with pytest.raises(TypeError, match="idata must be"):
        bh.plot_curves(constant_fit[0])


def test_the_intensity_of_tied_times_spans_several_cells(events):
    times = np.append(np.floor(10 * events.times) / 10, [1000.0] * 100)
    with pytest.warns(bh.HawkesWarning, match="tied"):
        model = bh.Model(bh.Events(times), baseline=1.0, branching=bh.Constant())
    with pytest.warns(bh.HawkesWarning):
        mode = model.find_map()
    low, high = bh.plot_intensity(model, mode).dataLim.intervalx
    assert (low, high) == pytest.approx((996, 1004), abs=0.2)
