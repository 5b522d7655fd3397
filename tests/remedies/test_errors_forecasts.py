"""The advice in the errors of forecasts, scores and backtests works."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from tests.contract.kinds import CONSTANT, LATE
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import (
    CASES,
    CHANNELS,
    COUNTS,
    DATED,
    EVENTS,
    FIRST_DAY,
    LOCATED,
    MARKED,
    SERIAL,
    changed,
    forecast,
    in_bins_of,
    model,
    network,
    renewal,
    verb,
)

pytestmark = pytest.mark.slow

LAG = bh.Discrete([0.5, 0.3, 0.2])
REGIONS = renewal(data=bh.Counts({"north": CASES, "south": CASES}, trial=True))
A_DAY = 50
BOTH = {"north": 1e6, "south": 1e6}
WEEKLY = renewal(data=bh.Counts(CASES[:56].resample("W-SUN").sum()), kernel=bh.Discrete([0, 1]))
EARLY = model(data=EVENTS.select(until=200))
EARLY_CASES = renewal(data=bh.Counts(CASES[:40]))
NOT_CAUSAL = model(kernel=bh.Laplace())
CATALOGUE = model(
    data=bh.Events(
        FIRST_DAY + pd.to_timedelta(LOCATED.times, "D"),
        mark=LOCATED.mark,
        location=LOCATED.degrees,
        degrees=True,
        time_unit="day",
    )
)
LARGE_MARKS = model(data=changed(MARKED, mark=100 * MARKED.mark))
TWO_PLACED = bh.Events(
    LOCATED.times,
    LOCATED.window,
    channel=np.arange(len(LOCATED)) % 2,
    mark=LOCATED.mark,
    location=LOCATED.location,
)


def of_forecast(build, name, *arguments, asked=(), **options):
    """Return a call of a method of a short forecast."""

    def call(**options):
        return getattr(forecast(build, **dict(asked))(), name)(*arguments, **options)

    return partial(call, **options)


def table(build, **options):
    """Return a call that makes a hub's table."""
    return of_forecast(build, "to_hubverse", **{"target": "cases", "location": "US"} | options)


FORECASTS = [
    advice(
        "the renewal likelihood; leave it out", forecast("plain", population=1e6), forecast("plain")
    ),
    advice(
        "population must map each one's label to its size",
        forecast(REGIONS, population=1e6),
        {"population": BOTH},
    ),
    advice(
        "has no entry.*; add one",
        forecast(REGIONS, population={"north": 1e6}),
        {"population": BOTH},
    ),
    advice(
        "so fit one wave, or leave it out",
        forecast("cases", population=CASES.sum() - 1),
        forecast(EARLY_CASES, population=CASES.sum() - 1),
        {"population": None},
    ),
    advice(
        "Fit the shorter record, or use backtest",
        forecast("plain", data=EVENTS.select(until=200)),
        forecast(EARLY),
        lambda: backtest(EVENTS, origins=[200]),
    ),
    advice(
        r"Fit the newer record, or use backtest; or .* use data.without_reports\(\) throughout",
        forecast(renewal(data=LATE.as_of(A_DAY)), data=LATE),
        forecast("late"),
        lambda: backtest(LATE, origins=[A_DAY], **OUTBREAK),
        forecast(
            renewal(data=LATE.without_reports().select(until=40)), data=LATE.without_reports()
        ),
    ),
    advice(
        "A forecast needs a causal kernel, and Laplace is not; fit Gamma instead",
        forecast(NOT_CAUSAL),
        forecast(model(kernel=bh.Gamma())),
        slow=True,
    ),
    advice(
        "ask for fewer draws, a shorter horizon, or a larger bin_size",
        forecast("plain", draws=100, bin_size=2e-5),
        {"draws": 2},
        {"horizon": 0.1},
        {"bin_size": 1},
    ),
    advice(
        "past the horizon; forecast further ahead",
        of_forecast("plain", "chance", within=20),
        of_forecast("plain", "chance", within=20, asked={"horizon": 20}),
    ),
    advice(
        r"Leave out the mark; or give them with mark= to Events, and pool any channels",
        of_forecast("plain", "chance", mark=3),
        {"mark": None},
        of_forecast(model(data=TWO_PLACED.select()), "chance", mark=3),
    ),
    advice(
        "Use quantiles; or give them with mark= to Events",
        of_forecast("plain", "magnitude_table"),
        of_forecast("plain", "quantiles"),
        of_forecast(model(data=MARKED), "magnitude_table"),
    ),
    advice(
        "leave it out for the usual ones",
        of_forecast("marked", "magnitude_table", magnitudes=[]),
        {"magnitudes": None},
    ),
    advice(
        "list them in magnitudes=",
        of_forecast(LARGE_MARKS, "magnitude_table"),
        {"magnitudes": [300, 400]},
    ),
    advice(
        r"give them to Events as location=, and pool any channels with data.select\(\). Without "
        "places, use summary",
        of_forecast(model(data=TWO_PLACED), "map"),
        of_forecast(model(data=TWO_PLACED.select()), "map", cells=8),
        of_forecast(model(data=TWO_PLACED), "summary"),
        slow=True,
    ),
    advice(
        "Check that it has x or longitude first",
        of_forecast(CATALOGUE, "inside", window=[(42, 43), (13, 14)], move=True),
        {"window": [(13, 14), (42, 43)]},
        slow=True,
    ),
    advice(
        "For counts, use quantiles",
        of_forecast("cases", "to_csep"),
        of_forecast("cases", "quantiles"),
    ),
    advice(
        "with dates for times, a mark=, and a location= in longitude and latitude",
        of_forecast("plain", "to_csep"),
        of_forecast(CATALOGUE, "to_csep"),
        slow=True,
    ),
]

HUB_TABLES = [
    advice(
        "Fit a record with dates, or use quantiles",
        table("plain"),
        table("dated"),
        of_forecast("plain", "quantiles"),
    ),
    advice(
        "within the horizon; forecast further", table("cases", asked={"horizon": 1}), table("cases")
    ),
    advice(
        "Forecast with bin_size='1D', from bins that start at midnight",
        table("cases", asked={"bin_size": "7D"}),
        table("cases", asked={"bin_size": "1D"}),
    ),
    advice(
        "Pass week_ending='Saturday', or 'Sunday' if each date is its week's last day",
        table(WEEKLY, week_ending="Monday"),
        {"week_ending": "Saturday"},
        {"week_ending": "Sunday"},
    ),
    advice("as in location='US'", table("cases", location=None), {"location": "US"}),
    advice(
        "give one for each label",
        table(REGIONS, location={"north": "01"}),
        {"location": {"north": "01", "south": "02"}},
    ),
    advice(
        r"Map each label to its own, or add them up with forecast.select\(\)",
        table(REGIONS),
        {"location": {"north": "01", "south": "02"}},
        lambda: forecast(REGIONS)().select().to_hubverse("cases", location="US"),
    ),
    advice(
        "on which the weeks end, such as '2024-03-02'",
        table("cases", reference_date="2024-03-01"),
        {"reference_date": "2024-03-02"},
    ),
]

score = partial(verb, name="score", start=200)
NOISY = model(data=COUNTS, dispersion=bh.Constant())
UNEVEN_TABLE = pd.DataFrame(CHANNELS.to_counts(0.25).counts.T, columns=["a", "b"])
A, B = (CHANNELS.select(label).times for label in "ab")
THREE = bh.Events([A, B, A / 2], (0, 300), channel=list("abc"))

SCORES = [
    advice(
        "Pass a longer record, or give start= to score a part that was fitted",
        verb(EARLY, "score", data=EVENTS.select(until=200)),
        {"data": EVENTS},
        {"start": 100},
    ),
    advice("give both the same kind", score("plain", data=DATED), {"data": EVENTS}),
    advice(
        "reads marks, so data needs them too; give them with mark=",
        score("marked", data=changed(MARKED)),
        {"data": MARKED},
    ),
    advice("score Events", score("marked", data=MARKED.to_counts(1)), {"data": MARKED}),
    advice("bin data with to_counts, and score that", score(NOISY, data=EVENTS), {"data": COUNTS}),
    advice(
        "give them with location=",
        forecast("places", data=changed(LOCATED, mark=LOCATED.mark)),
        {"data": LOCATED},
        slow=True,
    ),
    advice(
        "places depend on marks, so data needs them; give mark=",
        score(model(data=LOCATED), data=changed(LOCATED, location=LOCATED.degrees, degrees=True)),
        {"data": LOCATED},
        slow=True,
    ),
    advice(
        "give both alike, with the same degrees=",
        score("places", data=changed(LOCATED, mark=LOCATED.mark, location=LOCATED.location)),
        {"data": changed(LOCATED, mark=LOCATED.mark, location=LOCATED.degrees, degrees=True)},
        slow=True,
    ),
    advice(
        "A score of several channels needs equal bins; merge them",
        score("channel-counts", data=in_bins_of([0.2, 0.3], UNEVEN_TABLE)),
        {"data": bh.Counts(UNEVEN_TABLE.groupby(UNEVEN_TABLE.index // 2).sum(), 0.5)},
        slow=True,
    ),
    advice(
        r"the model has one; pick one with data.select\(label\)",
        score(network(events=EVENTS), data=CHANNELS),
        {"data": CHANNELS.select("a")},
    ),
    advice("give them with channel=", score("network", data=EVENTS), {"data": CHANNELS}),
    advice(
        "remove them, or fit that channel too",
        score("network", data=THREE),
        {"data": CHANNELS},
        score(network(events=THREE), data=THREE),
    ),
]

OUTBREAK = {"likelihood": "renewal", "kernel": SERIAL}
RAIN = bh.Covariate(np.arange(30.0) % 3, 10 * np.arange(30), name="rain")
UNEVEN = in_bins_of([1, 2], CASES.to_numpy())


def backtest(data, **options):
    usual = {"origins": [40, 45], "horizon": 7, "auto": False, "method": "map", "futures": 20}
    usual |= CONSTANT | {"cores": 1, "random_seed": 1, "progressbar": False}
    return bh.backtest(data, **usual | options)


BACKTESTS = [
    advice(
        "runs no sampler; leave one of them out",
        partial(backtest, EVENTS, origins=[200], chains=1),
        partial(backtest, EVENTS, origins=[200]),
        {"method": "nuts"},
        slow=True,
    ),
    advice(
        "Leave out truncation=, and end the record before its incomplete bins; or read it with rep",
        partial(backtest, LATE.without_reports(), truncation=LAG, **OUTBREAK),
        partial(backtest, LATE.without_reports().select(until=55), **OUTBREAK),
        partial(backtest, LATE, truncation=LAG, **OUTBREAK),
    ),
    advice(
        "its own fit; leave out refit=",
        partial(backtest, LATE, refit=2, **OUTBREAK),
        {"refit": None},
    ),
    advice(
        r"Leave out refit=; or .* pass known_ahead=\['rain'\]",
        partial(backtest, EVENTS, origins=[200, 220], baseline=RAIN, refit=2),
        {"refit": None},
        {"known_ahead": ["rain"]},
    ),
    advice(
        r"pick from \['rain'\]",
        partial(backtest, EVENTS, origins=[200], baseline=RAIN, known_ahead=["snow"]),
        {"known_ahead": ["rain"]},
    ),
    advice(
        r"Number the bins instead, with Counts\(data.counts\)",
        partial(backtest, UNEVEN, **OUTBREAK),
        partial(backtest, bh.Counts(UNEVEN.counts), **OUTBREAK),
    ),
    advice(
        "a whole number of the bins of 1 day, such as 7 days",
        partial(backtest, bh.Counts(CASES), horizon=7.3, **OUTBREAK),
        {"horizon": "7 days"},
    ),
    advice(
        "ask for a shorter horizon, or a larger bin_size",
        partial(backtest, EVENTS, origins=[200], bin_size=1e-7),
        {"horizon": 1e-6},
        {"bin_size": 1},
    ),
    advice(
        "backtest both on one record, with the same origins and bins",
        lambda **given: backtest(EVENTS, origins=[200]).relative_to(
            backtest(EVENTS, **{"origins": [220], "branching": 0.3} | given)
        ),
        {"origins": [200]},
    ),
]


@every(FORECASTS + HUB_TABLES + SCORES + BACKTESTS)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)
