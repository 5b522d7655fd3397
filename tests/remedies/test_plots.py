"""Each error of a plot names a remedy, and the plot is drawn once that is followed.

Those that send a model to another plot are followed in ``tests/plots/test_refusals.py``.
"""

from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from tests.plots import test_refusals

pytestmark = pytest.mark.slow

TRUTH = bh.Process(1.0, 0.5, bh.Exponential(2.0))
PLANE = bh.SpatialProcess(0.05, 0.5, 1.0)
NAMES = [f"unit {i}" for i in range(70)]


@cache
def fitted(kind):
    if kind in test_refusals.DRAWN:
        return test_refusals.fitted(kind)
    times, rng = TRUTH.simulate((0, 400), random_seed=1).times, np.random.default_rng(1)
    curves = {"baseline": bh.ByTrial() if kind == "trials" else bh.Constant()}
    data = {
        "trials": bh.Events(times, (0, 400), trial=rng.choice(["a", "b"], len(times))),
        "dates": bh.Events(pd.Timestamp("2031") + pd.to_timedelta(times, "h")),
        "marks": bh.Events(times, mark=2 + rng.exponential(0.4, len(times))),
    }[kind]
    model = bh.Model(data, branching=bh.Constant(), **curves)
    return model, model.find_map()


def of_model(plot, kind, **options):
    return getattr(bh, f"plot_{plot}")(*fitted(kind), **options)


def curves(kind, **options):
    return bh.plot_curves(fitted(kind)[1], **options)


def result(verb, kind, *arguments, **options):
    model, fit = fitted(kind)
    return getattr(model, verb)(fit, *arguments, **options)


def forecast(kind="events", **options):
    return bh.plot_forecast(result("forecast", kind, 10, 20, random_seed=1), **options)


def residuals(**options):
    return bh.plot_residuals(result("residuals", "events"), **options)


@cache
def wide_lasso():
    rng = np.random.default_rng(1)
    events = bh.Events(rng.uniform(0, 100, 7000), channel=rng.choice(NAMES, 7000))
    return bh.lasso(events, support=0.1, n_basis=1)


@cache
def varying_lasso():
    return bh.lasso(fitted("channels")[0].data, support=1, n_basis=1, baseline=bh.Spline())


def lead(**chosen):
    return bh.plot_lead_lag(result("lead_lag", "channels").sel(chosen))


#: Words of a remedy, a call, the options that it refuses, and those that follow the remedy.
OPTIONS = [
    ("leave it out", partial(curves, "dates"), {"truth": TRUTH}, {}),
    ("leave it out", partial(curves, "events"), {"trial": "a"}, {}),
    ("such as 'a'", partial(curves, "trials"), {"trial": "c"}, {"trial": "a"}),
    ("or 'population'", partial(curves, "trials"), {"trial": "c"}, {"trial": "population"}),
    ("on the returned axes", partial(curves, "channels"), {"truth": TRUTH}, {}),
    ("rising order", partial(of_model, "fertility", "events"), {"lag": [2, 1]}, {"lag": [1, 2]}),
    ("leave it out", partial(of_model, "intensity", "events"), {"channel": "a"}, {}),
    ("one of", partial(of_model, "intensity", "channels"), {"channel": "c"}, {"channel": ["a"]}),
    ("positive", partial(of_model, "spectrum", "events"), {"omega": [0, 1]}, {"omega": [1, 2]}),
    ("use time=", partial(of_model, "spectrum", "events"), {"xy": [[1, 1]]}, {"time": 100}),
    ("as xy=", partial(of_model, "spectrum", "plane"), {"time": 1}, {"xy": [[50, 50]]}),
    ("a row of x", partial(of_model, "spectrum", "plane"), {"xy": [5, 5]}, {"xy": [[5, 5]]}),
    ("SpatialProcess", partial(of_model, "spectrum", "plane"), {"truth": TRUTH}, {"truth": PLANE}),
    *(
        (name, partial(of_model, "spectrum", "trials"), {"trial": "a", "estimate": True}, kept)
        for name, kept in [("estimate=", {"trial": "a"}), ("or trial=", {"estimate": True})]
    ),
    ("leave out history=", forecast, {"cumulative": True, "history": 5}, {"cumulative": True}),
    ("or cumulative=", forecast, {"cumulative": True, "history": 5}, {"history": 5}),
    ("leave it out", forecast, {"channel": "a"}, {}),
    ("pick some", partial(forecast, "channels"), {"channel": []}, {"channel": ["a"]}),
    ("leave it out", residuals, {"channel": "a"}, {}),
    ("lead.sel", lead, {"target": ["b", "a"]}, {"target": ["b", "a"], "source": ["b", "a"]}),
]
#: Words of a remedy, the call that is refused, and the call that follows the remedy.
CALLS = [
    (words, partial(call, **wrong), partial(call, **right)) for words, call, wrong, right in OPTIONS
] + [
    (
        "trial='new'",
        lambda: curves("trials", trial="new"),
        lambda: bh.plot_curves(result("curves", "trials", trial="new")),
    ),
    (
        "use plot_kernel",
        lambda: of_model("fertility", "two-sided"),
        lambda: of_model("kernel", "two-sided"),
    ),
    (
        r"forecast.select\(\)",
        lambda: forecast("channels", channel=[]),
        lambda: bh.plot_forecast(result("forecast", "channels", 10, 20, random_seed=1).select()),
    ),
    (
        "in place of Events",
        lambda: bh.plot_magnitudes(fitted("marks")[0].data, fitted("marks")[1]),
        lambda: of_model("magnitudes", "marks"),
    ),
    (
        "this model's own fit",
        lambda: bh.plot_spectrum(fitted("plane")[0], fitted("events")[1]),
        lambda: of_model("spectrum", "plane"),
    ),
    ("Model.residuals", lambda: bh.plot_residuals(fitted("events")[1]), residuals),
    (
        "Model.predictive_check",
        lambda: bh.plot_check(fitted("events")[1]),
        lambda: bh.plot_check(result("predictive_check", "events", 19, random_seed=1)),
    ),
    (
        "over time",
        lambda: bh.plot_estimate(fitted("events")[0].data),
        lambda: bh.plot_estimate(bh.kernel_mean_density(fitted("events")[0].data)),
    ),
    (
        "must hold 2 axes",
        lambda: of_model("spectrum", "events", ax=plt.subplots(3)[1]),
        lambda: of_model("spectrum", "events", ax=plt.subplots(2)[1]),
    ),
    (
        r"baseline=Spline\(\)",
        lambda: bh.plot_curves(wide_lasso()),
        lambda: bh.plot_curves(varying_lasso()),
    ),
    (
        "this is a network; leave it out",
        lambda: bh.plot_curves(varying_lasso(), truth=TRUTH),
        lambda: bh.plot_curves(varying_lasso()),
    ),
    (
        "must name at most",
        lambda: bh.plot_interactions(wide_lasso()),
        lambda: bh.plot_interactions(wide_lasso(), NAMES[:2]),
    ),
]


@pytest.mark.parametrize(("remedy", "wrong", "right"), CALLS, ids=[call[0] for call in CALLS])
def test_the_remedy_draws(remedy, wrong, right):
    with collected_findings():
        with pytest.raises((TypeError, ValueError), match=remedy):
            wrong()
        assert any(ax.has_data() for ax in np.ravel(right()))
