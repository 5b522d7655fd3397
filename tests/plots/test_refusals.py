"""Every plot against every kind of model: it draws, or it names plots that do."""

import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

OF_A_FIT = ("curves", "graph", "interactions")
OF_A_MODEL = ("spectrum", "kernel", "intensity", "places", "surfaces")
CURVES = {"curves", "spectrum", "kernel"}
DRAWN = {
    "events": CURVES | {"intensity"},
    "two-sided": CURVES,
    "counts": CURVES,
    "places": CURVES | {"intensity", "places"},
    "channels": CURVES | {"graph", "intensity"},
    "network": {"graph", "interactions", "intensity"},
    "plane": {"surfaces", "spectrum"},
}


@cache
def fitted(kind):
    events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 400), seed=1)
    rng, flat = np.random.default_rng(1), {"baseline": bh.Constant(), "branching": bh.Constant()}
    labelled = bh.Events(events.times, channel=rng.choice(["a", "b"], len(events)))
    with collected_findings():
        if kind == "network":
            model = bh.NetworkModel(labelled, support=1.0)
            return model, model.fit(20, tune=20, chains=1, random_seed=1, progressbar=False)
        if kind == "plane":
            points = bh.SpatialProcess(0.05, 0.5, 1.0).simulate([(0, 100), (0, 100)], seed=1)
            model = bh.SpatialModel(points, **flat)
        elif kind == "two-sided":
            model = bh.Model(events, kernel=bh.Laplace(), **flat)
        else:
            located = bh.Events(events.times, location=rng.normal(size=(len(events), 2)))
            data = {"counts": events.to_counts(1), "channels": labelled, "places": located}
            model = bh.Model(data.get(kind, events), **flat)
        return model, model.find_map()


def draw(plot, kind):
    model, fit = fitted(kind)
    return getattr(bh, f"plot_{plot}")(*([fit] if plot in OF_A_FIT else [model, fit]))


@pytest.mark.parametrize("plot", OF_A_FIT + OF_A_MODEL)
@pytest.mark.parametrize("kind", DRAWN)
def test_a_plot_draws_or_names_those_that_do(kind, plot):
    if plot in DRAWN[kind]:
        assert any(ax.has_data() for ax in np.ravel(draw(plot, kind)))
        return
    same_class = plot in ("intensity", "places") and kind not in ("network", "plane")
    error = ValueError if same_class or (plot, kind) == ("curves", "network") else TypeError
    with pytest.raises(error, match=f"^plot_{plot} is for") as caught:
        draw(plot, kind)
    advised = set(re.findall(r"plot_(\w+)", str(caught.value).partition(", use ")[2]))
    assert advised
    assert advised - {"residuals"} <= DRAWN[kind]
    assert plt.get_fignums() == []


def test_a_record_of_another_kind_is_sent_to_its_own_plot(events):
    with pytest.raises(TypeError, match="For Events, use plot_raster"):
        bh.plot_points(events)
    with pytest.raises(TypeError, match="For Counts, use plot_estimate"):
        bh.plot_raster(events.to_counts(1))
    with pytest.raises(TypeError, match="For Points, use plot_points"):
        bh.plot_raster(fitted("plane")[0].data)


def test_arguments_that_are_mixed_up():
    model, mode = fitted("events")
    with pytest.raises(TypeError, match=r"result of Model\.forecast\. For this fit"):
        bh.plot_forecast(mode)
    with pytest.raises(TypeError, match=r"for a Model\. For this fit"):
        bh.plot_kernel(mode, model)
    with pytest.raises(TypeError, match=r"but got Dataset\.$"):
        bh.plot_graph(xr.Dataset())
    with pytest.raises(ValueError, match="not a fit on the plane"):
        bh.plot_spectrum(fitted("plane")[0], mode)
    with pytest.raises(TypeError, match="truth must be a SpatialProcess"):
        bh.plot_spectrum(*fitted("plane"), truth=bh.Process(1.0, 0.5, bh.Exponential(2.0)))
