"""The advice in the errors of curves, kernels and laws of marks works."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import release_cases
import xarray as xr

import bayeshawkes as bh
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import (
    CHANNELS,
    COUNTS,
    EVENTS,
    MARKED,
    TRIALS,
    TWO_IN_TRIALS,
    changed,
    marked,
    model,
    network,
    plane,
)

pytestmark = pytest.mark.slow

PRIOR = pm.HalfNormal.dist(1)
RAIN = pd.Series([0.0, 2, 1, 3], [0, 75, 150, 225])
DOSES = pd.Series([0.0, 1, 3], [0, 1, 2])
AXIS = np.arange(2.5, 100, 5)
HEIGHT = xr.DataArray(np.add.outer(AXIS, AXIS), {"y": AXIS, "x": AXIS}, ("y", "x"))
HOLED = HEIGHT.where(HEIGHT.x < 80)

by_trial = partial(model, data=TRIALS)
process = partial(partial, bh.Process, baseline=1, branching=0.5, kernel=bh.Exponential(1))


def many_trials(number):
    return bh.Events(
        list(np.random.default_rng(1).uniform(0, 20, (number, 20))), (0, 20), trial=True
    )


def built(curve, /, *arguments, **options):
    """Return a call that makes a curve, and then a model of trials with it as the baseline."""
    return partial(lambda **given: by_trial(baseline=curve(*arguments, **given))(), **options)


TRIAL_CURVES = [
    advice(
        r"Spline\(\), or nothing; .* use Covariate\(values, by_trial=True\)",
        built(bh.ByTrial, [0, 1, 3]),
        built(bh.ByTrial, bh.Spline(4)),
        built(bh.ByTrial),
        built(bh.Covariate, [0, 1, 3], by_trial=True),
    ),
    advice(
        "give prior= to ByTrial itself",
        built(bh.ByTrial, bh.Spline(4, prior=PRIOR)),
        built(bh.ByTrial, bh.Spline(4), prior=PRIOR),
        slow=True,
    ),
    advice(
        "give it a curve, or nothing",
        built(bh.ByTrial, curve=bh.ByTrial()),
        {"curve": bh.Spline(4)},
        {"curve": None},
    ),
    advice(
        r"give the curve fewer terms, or use ByTrial\(\)",
        model(data=many_trials(60), baseline=bh.ByTrial(bh.Spline(200))),
        {"baseline": bh.ByTrial(bh.Spline(4))},
        {"baseline": bh.ByTrial()},
        slow=True,
    ),
    advice(
        r"Pick one with data.select\(label\), or pool them with data.select\(\)",
        model(data=TWO_IN_TRIALS, baseline=bh.ByTrial()),
        {"data": TWO_IN_TRIALS.select(0)},
        {"data": TWO_IN_TRIALS.select()},
    ),
    advice(
        "give the data their trials with trial=, or leave it out",
        model(baseline=bh.ByTrial()),
        {"data": TRIALS},
        model(),
    ),
    advice(
        r"fit them in groups, with data.select\(trials=...\)",
        lambda: model(data=many_trials(5001), baseline=bh.ByTrial())(),
        lambda: model(data=many_trials(5001).select(trials=range(20)), baseline=bh.ByTrial())(),
        slow=True,
    ),
    advice(
        "needs a value or a row for each of the 3 trials, or a mapping from their labels",
        built(bh.Covariate, values=[0, 1], by_trial=True),
        {"values": [0, 1, 3]},
        {"values": [[0, 1], [1, 2], [3, 1]], "time": [0, 150]},
        {"values": dict(DOSES)},
    ),
    advice(
        "twice; keep one",
        built(bh.Covariate, values=DOSES.loc[[0, 1, 2, 2]], by_trial=True),
        {"values": DOSES},
    ),
]

COVARIATES = [
    advice(
        "is a map; use it in a SpatialModel",
        model(baseline=bh.Covariate(HEIGHT)),
        plane(baseline=bh.Covariate(HEIGHT)),
    ),
    advice(
        r"value\(s\); fill them in",
        built(bh.Covariate, values=RAIN[RAIN > 0].reindex(RAIN.index)),
        {"values": RAIN},
    ),
    advice("is constant in the window; remove it", model(baseline=bh.Covariate(0 * RAIN)), model()),
    advice(
        "has no times; pass time=, or a Series",
        model(baseline=bh.Covariate(RAIN.to_numpy())),
        {"baseline": bh.Covariate(RAIN.to_numpy(), time=RAIN.index)},
        {"baseline": bh.Covariate(RAIN)},
    ),
    advice(
        "make it cover the window. If its last value holds, repeat that at the end",
        model(baseline=bh.Covariate([0, 1], [0, 50])),
        {"baseline": bh.Covariate(RAIN)},
        {"baseline": bh.Covariate([0, 1, 1], [0, 50, 300])},
    ),
    advice(
        "must be a function of x and y, or a map such as xarray.DataArray",
        plane(baseline=bh.Covariate(HEIGHT.to_numpy())),
        {"baseline": bh.Covariate(lambda x, y: x + y)},
        {"baseline": bh.Covariate(xr.DataArray(HEIGHT.to_numpy(), {"y": AXIS, "x": AXIS}))},
    ),
    advice(
        "fill it in, or mask that part out of the window",
        plane(baseline=bh.Covariate(HOLED)),
        {"baseline": bh.Covariate(HOLED.fillna(100))},
        {"points": release_cases.points(600, HOLED.notnull())},
    ),
    advice("in the window; remove it", plane(baseline=bh.Covariate(0 * HEIGHT)), plane()),
    advice(
        r"use Constant\(\), Spline\(\) or a Covariate, which may be any function",
        plane(baseline=bh.Periodic(20)),
        {"baseline": bh.Constant()},
        {"baseline": bh.Spline(4)},
        {"baseline": bh.Covariate(lambda x, y: np.cos(x / 20))},
    ),
    advice(
        "give it another name",
        network(baseline=bh.Covariate(RAIN, name="mean")),
        {"baseline": bh.Covariate(RAIN, name="rain")},
    ),
]

CURVES = [
    advice(
        "give prior= to only one of its terms",
        lambda: bh.Spline(prior=PRIOR) + bh.Periodic(50, prior=PRIOR),
        lambda: bh.Spline(prior=PRIOR) + bh.Periodic(50),
    ),
    advice(
        "cycles in the window, .*; check its unit",
        model(baseline=bh.Periodic(1e-5)),
        {"baseline": bh.Periodic(50)},
    ),
    advice(
        r"such as pm.HalfNormal.dist\(1\), .* pass the number in place of the curve",
        built(bh.Constant, prior=0.5),
        partial(bh.Constant, pm.HalfNormal.dist(1)),
        by_trial(baseline=0.5),
    ),
    advice(
        r"such as Constant\(\) or Spline\(\), or a number to hold it fixed",
        model(branching=np.cos),
        {"branching": bh.Constant()},
        {"branching": bh.Spline()},
        {"branching": 0.5},
    ),
    advice("allows no events; make it positive", model(baseline=0), {"baseline": 0.5}),
    advice(
        "make one a curve, or use a Process",
        model(baseline=0.5, branching=0.5, kernel=bh.Exponential(2)),
        {"branching": bh.Constant()},
        lambda: bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, 30), seed=1),
    ),
    advice(
        "make one a curve, or use a Network",
        model(data=CHANNELS, baseline=0.5, branching=0.2, kernel=bh.Exponential(2)),
        {"baseline": bh.Constant()},
        lambda: bh.Network(0.5, np.full((2, 2, 1), 0.2), 1).simulate((0, 30), seed=1),
    ),
    advice("cannot have; raise it", model(data=CHANNELS, baseline=0), {"baseline": 0.5}),
    advice("below 1; lower them", model(data=CHANNELS, branching=0.6), {"branching": 0.2}),
]

KERNELS = [
    advice(
        "needs the shares p, or their number n",
        bh.Discrete,
        {"p": [0, 0.5, 0.5]},
        {"n": 3},
    ),
    advice(
        "leave out scale= and weights=",
        partial(bh.Flexible, drift=True, scale=2, weights=[1, 2]),
        partial(bh.Flexible, drift=True),
    ),
    advice("give it with n=", partial(bh.Flexible, weights=pt.vector()), {"n": 4}),
    advice(
        r"Here, use Flexible\(\), whose scale= may drift",
        model(data=CHANNELS, kernel=bh.Flexible(drift=True)),
        {"kernel": bh.Flexible(bh.Spline(4))},
        slow=True,
    ),
    advice(
        "all zero; make one positive",
        partial(bh.Histogram, 1, 2, weights=[0, 0]),
        {"weights": [0, 1]},
    ),
    advice(
        r"such as Exponential\(rate=1.0\)", model(kernel="exp"), {"kernel": bh.Exponential(1.0)}
    ),
    advice(
        "fix it at a number, or use likelihood='whittle'",
        model(kernel=bh.Pareto(), likelihood="exact"),
        {"kernel": bh.Pareto(scale=0.1)},
        {"likelihood": "whittle"},
        slow=True,
    ),
    advice(
        "Laplace is not; use 'whittle'",
        model(kernel=bh.Laplace(), likelihood="exact"),
        {"likelihood": "whittle"},
        slow=True,
    ),
    advice(
        "Counts given their past need a causal kernel, and Laplace is not; fit Gamma instead",
        model(data=COUNTS, kernel=bh.Laplace(), likelihood="renewal"),
        {"kernel": bh.Gamma()},
        slow=True,
    ),
]

WITH_PLACEHOLDER = changed(MARKED, mark=np.where(np.arange(len(MARKED)) % 20, MARKED.mark, -9.9))
detected = partial(marked, detection=bh.Detection())

MARKS = [
    advice(
        "use detection=None",
        lambda: marked(detection=bh.Detection(None, masking=False))(),
        marked(detection=None),
    ),
    advice(
        r"give both, as in GutenbergRichter\(1, smallest=3, largest=8\)",
        process(productivity=1, marks=bh.GutenbergRichter()),
        {"marks": bh.GutenbergRichter(1, smallest=3, largest=8)},
    ),
    advice(
        r"lower it, or keep the larger events with select\(min_mark=2.2\)",
        marked(marks=bh.GutenbergRichter(smallest=2.2)),
        {"marks": bh.GutenbergRichter(smallest=2)},
        {"data": MARKED.select(min_mark=2.2)},
    ),
    advice(
        "largest is 3, .*; raise it",
        marked(marks=bh.GutenbergRichter(largest=3)),
        {"marks": bh.GutenbergRichter(largest=9)},
    ),
    advice(
        "leave out marks=None",
        partial(bh.Model.auto, MARKED, detection=bh.Detection(), marks=None),
        partial(bh.Model.auto, MARKED, detection=bh.Detection()),
        slow=True,
    ),
    advice(
        "marks differ; pass them to Events or read_events as mark=",
        marked(data=EVENTS, marks=bh.GutenbergRichter(), productivity=None),
        {"data": MARKED},
    ),
    advice(
        r"pass productivity=Constant\(\)",
        detected(productivity=None),
        {"productivity": bh.Constant()},
        slow=True,
    ),
    advice(
        r"leave those events out with select\(without_mark=\)",
        detected(data=WITH_PLACEHOLDER),
        {"data": WITH_PLACEHOLDER.select(without_mark=-9.9)},
        slow=True,
    ),
    advice(
        "The marks themselves go to Events as mark=",
        marked(marks=MARKED.mark),
        {"marks": bh.GutenbergRichter()},
        {"marks": None},
    ),
    advice(
        "Flexible, Exponential, SumExponentials, PowerLaw, or Omori with its default horizon",
        detected(kernel=bh.Gamma()),
        {"kernel": bh.Flexible()},
        {"kernel": bh.Exponential()},
        {"kernel": bh.SumExponentials(2)},
        {"kernel": bh.PowerLaw()},
        {"kernel": bh.Omori()},
        slow=True,
    ),
    advice(
        "productivity= needs marks; pass them to Events or read_events as mark=",
        marked(data=EVENTS),
        {"data": MARKED},
    ),
    advice(
        "leave out productivity=",
        marked(data=changed(EVENTS, mark=np.ones(len(EVENTS)))),
        {"productivity": None},
    ),
]


@every(TRIAL_CURVES + COVARIATES + CURVES + KERNELS + MARKS)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)
