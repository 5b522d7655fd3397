"""Small records, and models of them with their modes, for the tests of errors."""

from functools import cache, partial

import generators as made
import numpy as np
import pandas as pd
import release_cases as records

import bayeshawkes as bh
from tests.contract.kinds import CONSTANT, KINDS, LATE, SHORT, quietly

FIRST_DAY = pd.Timestamp("2024-01-01")
SERIAL = bh.Discrete(made.SERIAL)

EVENTS = records.events(300.0)
DATED = bh.Events(
    FIRST_DAY + pd.to_timedelta(EVENTS.times, "D"),
    FIRST_DAY + pd.to_timedelta([0, 300], "D"),
    time_unit="day",
)
COUNTS = EVENTS.to_counts(0.25)
TRIALS = records.trials()
MARKED = records.marked(300.0)
LOCATED = records.located(300.0)
CHANNELS = records.channels(300.0)
TWO_IN_TRIALS = bh.Events(
    TRIALS.times, (0, 300), trial=TRIALS.trial, channel=np.arange(len(TRIALS)) % 2
)
OUTBREAK = records.outbreak(60)
CASES = pd.Series(OUTBREAK.counts, pd.date_range(FIRST_DAY, periods=60))
POINTS = records.points(600)

#: Each returns a call that is yet to be made, so that a remedy can change its keywords.
model = partial(partial, bh.Model, data=EVENTS, **CONSTANT)
exact = partial(model, likelihood="exact")
marked = partial(exact, data=MARKED, productivity=bh.Constant())
renewal = partial(model, data=bh.Counts(CASES), likelihood="renewal", kernel=SERIAL)
network = partial(partial, bh.NetworkModel, events=CHANNELS, support=2.0, n_basis=2)
plane = partial(partial, bh.SpatialModel, points=POINTS, **CONSTANT)

MODELS = KINDS | {
    "plain": model(),
    "dated": model(data=DATED),
    "binned": model(data=COUNTS),
    "marked": marked(),
    "cases": renewal(),
    "late": renewal(data=LATE),
}


@cache
def with_fit(build):
    """Return a model and its mode, given its kind or a call that builds it."""
    built = quietly(MODELS.get(build, build))
    has_no_mode = isinstance(built, bh.NetworkModel)
    return built, quietly(partial(built.fit, **SHORT) if has_no_mode else built.find_map)


def verb(build, name, *arguments, **options):
    """Return a call of a model's method on its fit. The model is built only when that is made."""

    def call(**options):
        built, fit = with_fit(build)
        return getattr(built, name)(fit, *arguments, **options)

    return partial(call, **options)


def forecast(build, **options):
    """Return a call of a short forecast."""
    return verb(build, "forecast", **{"horizon": 14, "draws": 20, "random_seed": 1} | options)


def changed(events, **options):
    """Return events of one channel with other marks or places."""
    return bh.Events(events.times, events.window, **options)


def in_bins_of(sizes, counts):
    """Return counts in bins whose sizes repeat a pattern."""
    return bh.Counts(counts, np.resize(sizes, len(counts)))
