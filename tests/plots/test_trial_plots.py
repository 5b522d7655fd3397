"""Plots of regions and days, and of the baselines of networks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.legend import Legend

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

NAMES = ["north", "_late", "$a_$", "none"]
SHORT = {"tune": 60, "chains": 1, "random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def regions():
    counts = np.random.default_rng(1).poisson([[300], [30], [10], [0]], (4, 30)).astype(float)
    counts[1, :8] = np.nan
    with collected_findings():
        model = bh.Model(
            bh.Counts(xr.DataArray(counts, {"trial": NAMES, "time": np.arange(30)})),
            likelihood="renewal",
            kernel=bh.Discrete([0, 0.5, 0.5]),
            baseline=bh.ByTrial(),
            branching=bh.ByTrial(),
        )
        return model, model.fit(40, **SHORT), counts


@pytest.fixture(scope="module")
def spikes():
    rng = np.random.default_rng(1)
    trains = [[6 * rng.beta(2, 2, 60), rng.uniform(0, 6, 60)] for _ in range(5)]
    return bh.Events(trains, (0, 6))


def legends(panel):
    """Draw the figure, which fails on bad mathematics, and return the words of the legends."""
    panel.figure.canvas.draw()
    return [x.get_text() for legend in panel.findobj(Legend) for x in legend.get_texts()]


def observed(panel):
    (line,) = (x for x in panel.lines if x.get_label() == "observed rate")
    return line.get_ydata()[::3]


def test_the_check_draws_each_region_apart(regions):
    model, fit, counts = regions
    check = model.predictive_check(fit, 39, random_seed=1)
    panel = bh.plot_check(check)[0]
    assert legends(panel) == NAMES
    assert panel.get_yscale() == "symlog"
    for dots, own in zip(panel.lines[1::2], counts, strict=True):
        np.testing.assert_array_equal(dots.get_ydata(), own[~np.isnan(own)])

    many = check.assign_coords(bin_trial=("bin", np.arange(check.sizes["bin"]) // 8))
    many["counts"] = many["counts"].where(many["bin_trial"] != 13, 1e4)
    shown = legends(bh.plot_check(many)[0])
    assert len(shown) == 10
    assert "13" in shown


def test_one_region_is_named_and_has_its_observed_rate(regions, tmp_path):
    model, fit, counts = regions
    model.save(tmp_path / "fit.nc", fit)
    for own in (fit, bh.load(tmp_path / "fit.nc")[1]):
        for name, rate in zip(NAMES, counts, strict=True):
            (panel,) = bh.plot_curves(own, "mean_density", trial=name)
            assert legends(panel)[0].startswith(f"trial {name}: ")
            np.testing.assert_array_equal(observed(panel), rate)
            assert rate.any() or panel.get_ylim()[0] == 0


def test_one_day_of_events_has_its_observed_rate():
    rng, days = np.random.default_rng(1), pd.date_range("2031-03-03", periods=3)
    times = {day: rng.uniform(0, 200, n) for day, n in zip(days, (200, 400, 300), strict=True)}
    with collected_findings():
        events = bh.Events(times, (0, 200), trial=True)
        fit = bh.Model(events, baseline=bh.ByTrial(), branching=bh.Constant()).fit(20, **SHORT)
    (panel,) = bh.plot_curves(fit, "mean_density", trial=days[1])
    assert legends(panel)[0].startswith("trial 2031-03-04: ")
    np.testing.assert_allclose(observed(panel), np.histogram(times[days[1]], 200, (0, 200))[0])


def test_the_population_is_drawn_alone(regions):
    _, fit, counts = regions
    (panel,) = bh.plot_curves(fit, "mean_density", trial="population")
    assert legends(panel) == ["population: median and 90% pointwise band", "observed rate"]
    np.testing.assert_allclose(observed(panel), np.nanmean(counts, axis=0))
    with pytest.raises(ValueError, match="or 'population', got 'south'"):
        bh.plot_curves(fit, trial="south")


def test_regions_are_named_and_an_empty_one_does_not_flatten_the_rest(regions):
    curves = regions[0].curves(regions[1])
    curves["mean_density"].loc[{"trial": "none"}] = 1e-4
    (panel,) = bh.plot_curves(curves, "mean_density")
    assert legends(panel)[:4] == [*NAMES[:3], "none (below the axis)"]
    assert len({line.get_color() for line in panel.lines}) == 5
    assert 0.1 < panel.get_ylim()[0] < 5

    many = curves.isel(trial=[0] * 11).assign_coords(trial=np.arange(11))
    assert legends(bh.plot_curves(many, "mean_density")[0])[1:] == ["each trial"]


def test_the_chance_of_growth_is_clear_of_the_axis_and_the_legend(regions):
    curves = regions[0].curves(regions[1], trial="north")
    (panel,) = bh.plot_curves(curves.assign(branching=curves["branching"] + 0.5), "branching")
    panel.figure.canvas.draw()
    (strip,) = panel.child_axes
    others = [panel.yaxis.get_tightbbox(), panel.get_legend().get_window_extent()]
    for text in (strip.yaxis.label, *strip.get_yticklabels()):
        assert not text.get_window_extent().overlaps(others[0])
    assert not strip.bbox.overlaps(others[1])


def test_the_legend_of_a_networks_check_is_between_the_data_and_the_title(spikes):
    with collected_findings():
        model = bh.NetworkModel(spikes, support=0.03, n_basis=1)
        check = model.predictive_check(model.fit(20, **SHORT), 19, random_seed=1)
    panel = bh.plot_check(check)[0]
    panel.figure.canvas.draw()
    legend = panel.get_legend()
    assert not legend.get_window_extent().overlaps(panel.bbox)
    assert legend.get_texts()[0].get_window_extent().y1 < panel.title.get_window_extent().y0


def test_the_lassos_baselines_are_drawn(spikes):
    with collected_findings():
        curved, flat = (bh.lasso(spikes, support=0.03, baseline=x) for x in (bh.Spline(), None))
    for panel, own in zip(bh.plot_curves(curved), curved.baseline.T, strict=True):
        np.testing.assert_allclose(panel.lines[0].get_ydata(), own)
        assert panel.get_ylim()[0] <= own.min()
    with pytest.raises(TypeError, match=r"baseline=Spline.*LassoResult, use plot_interactions"):
        bh.plot_curves(flat)
