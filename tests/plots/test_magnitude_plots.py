"""What the plots of magnitudes draw, and what they refuse."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from gaps import WINDOW, catalogue

import bayeshawkes as bh

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
PLOTS = bh.plot_magnitudes, bh.plot_frequency_magnitude
FLAT = dict.fromkeys(("baseline", "branching"), bh.Constant())


@pytest.fixture(scope="module")
def fitted():
    """A catalogue whose small events are lost for a while after its main shock."""
    times, marks = catalogue(0)
    seen = (times <= 0) | (marks > -0.5 - 0.75 * np.log10(times.clip(1e-9)))
    events = bh.Events(times[seen], WINDOW, mark=marks[seen].round(1) + 3)
    model = bh.Model.auto(events, start=-350, marks=bh.GutenbergRichter(), detection=bh.Detection())
    return model, model.find_map()


def test_bare_events_show_their_marks_and_gaps():
    events = bh.Events([1, 2, 8, 9], (0, 10), mark=[5, 3, 4, 3], gaps=[(3, 7)])
    ax = bh.plot_magnitudes(events, window=(0, 8.5))
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), [[1, 5], [2, 3], [8, 4]])
    assert ([patch.get_x() for patch in ax.patches], len(ax.lines)) == ([3], 0)


def test_dates_and_trials_are_drawn():
    dates = pd.date_range("2024-01-01", periods=4, tz="Asia/Tokyo")
    gap = [dates[1:3]]
    assert "Tokyo" in bh.plot_magnitudes(bh.Events(dates, mark=range(4), gaps=gap)).get_xlabel()
    trials = bh.Events([1, 2, 3], (0, 4), mark=[3, 4, 5], trial=["a", "b", "a"])
    assert bh.plot_magnitudes(trials, trial="b").collections[0].get_offsets().tolist() == [[2, 4]]
    with pytest.raises(ValueError, match="name one with trial="):
        bh.plot_magnitudes(trials)


@pytest.mark.parametrize("decimals", [1, 2, 12])
def test_counts_add_up_and_do_not_alternate(decimals):
    marks = np.linspace(2, 6.99, 50_000).round(decimals)
    events = bh.Events(np.arange(len(marks)), mark=marks)
    above, binned = bh.plot_frequency_magnitude(events).lines
    for mark, count in above.get_xydata()[:: 1 + len(above.get_xdata()) // 20]:
        assert count == np.sum(marks >= mark)
    counts = binned.get_ydata()
    assert counts.sum() == len(marks)
    assert np.ptp(counts[1:-1]) < 0.01 * counts.max()


def test_the_completeness_is_the_models(fitted):
    time, drawn = bh.plot_magnitudes(*fitted).lines[0].get_data()
    np.testing.assert_allclose(drawn, fitted[0].completeness(fitted[1], time))
    assert (time[0], time[-1]) == (-350, WINDOW[1])
    assert drawn.max() > np.median(drawn) + 1


def test_the_law_has_the_fitted_slope_and_meets_the_counts(fitted):
    *_, law, complete = bh.plot_frequency_magnitude(*fitted).lines
    (marks, counts), mark = law.get_data(), complete.get_xdata()[0]
    slope, intercept = np.polyfit(marks, np.log10(counts), 1)
    assert -slope == pytest.approx(float(fitted[1]["b_value"]))
    assert 10 ** (intercept + slope * mark) == pytest.approx(np.sum(fitted[0].data.mark >= mark))
    assert counts[0] > len(fitted[0].data)


def test_a_model_with_no_law_shows_its_events_alone(fitted):
    model = bh.Model(fitted[0].data, **FLAT, likelihood="exact")
    assert [len(plot(model, model.find_map()).lines) for plot in PLOTS] == [0, 2]


@pytest.mark.parametrize("plot", PLOTS)
def test_refusals(plot, fitted, events):
    model, mode = fitted
    for given, instead in (events, "plot_raster"), (events.to_counts(1), "plot_estimate"):
        with pytest.raises(TypeError, match=f"given a mark=.* use {instead}"):
            plot(given)
    with pytest.raises(TypeError, match="For this fit"):
        plot(mode, model)
    with pytest.raises(TypeError, match="needs the model"):
        plot(model.data, mode)
    other = bh.Model(events, **FLAT).find_map()
    with pytest.raises(ValueError, match="fit"):
        plot(model, other)
    assert plt.get_fignums() == []
