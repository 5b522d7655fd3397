"""The advice at each limit of size works. Each limit is lowered, to be reached cheaply."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from tests.contract.kinds import fitted
from tests.remedies.errors import advice, follow
from tests.remedies.records import (
    CHANNELS,
    EVENTS,
    TRIALS,
    exact,
    forecast,
    network,
    renewal,
    verb,
)

pytestmark = pytest.mark.slow

RESULT = "_results._LARGEST_RESULT"
TIMES = np.linspace(100, 200, 30)
OMEGA = np.linspace(1, 2, 30)
REPORTS = pd.DataFrame({"day": range(20), "report": [*range(19), 90], "cases": 1})


def at(limit, value, *case, **options):
    """Return a case of advice, with the constant to lower and its value."""
    made = advice(*case, **options)
    return pytest.param(limit, value, *made.values, id=made.id, marks=made.marks)


def spectra(step=1, omega=OMEGA):
    built, idata = fitted("events")
    return built.spectrum(idata.isel(draw=slice(None, None, step)), TIMES, omega)


def network_spectrum(time=TIMES, omega=OMEGA):
    return bh.Network(0.5, np.full((2, 2, 1), 0.2), 1).spectrum(time, omega)


def triangle(table=REPORTS, **options):
    columns = {"time": "day", "reported": "report", "count": "cases"}
    return bh.read_counts(table, **columns, verbose=False, **options).triangle()


LIMITS = [
    at(
        RESULT,
        20_000,
        r"ask for fewer points, or thin idata with idata.isel\(draw=slice\(None, None, 10\)\)",
        spectra,
        {"omega": OMEGA[:3]},
        {"step": 10},
    ),
    at(
        RESULT,
        5_000,
        "; ask for fewer draws",
        verb("plain", "simulate", draws=100, random_seed=1),
        {"draws": 2},
    ),
    at(
        RESULT,
        5_000,
        "ask for fewer draws, or a shorter horizon",
        forecast("cases", horizon=50, draws=200),
        {"draws": 20},
        {"horizon": 7},
    ),
    at(
        RESULT,
        5_000,
        "use counts or total, or fewer draws",
        lambda draws=100: forecast("cases", draws=draws)().futures,
        lambda: forecast("cases", draws=100)().counts,
        lambda: forecast("cases", draws=100)().total,
        {"draws": 2},
    ),
    at(
        RESULT,
        5_000,
        "ask for fewer rows",
        lambda n=300: forecast("marked")().magnitude_table(np.linspace(2.5, 4, n)),
        {"n": 3},
    ),
    at(
        RESULT,
        50_000,
        "ask for fewer cells or draws",
        verb("places", "background_map", cells=300),
        {"cells": 8},
        slow=True,
    ),
    at(
        "_estimators.cross._MOST_ENTRIES",
        1000,
        "ask for fewer times or frequencies",
        partial(bh.kernel_cross_spectrum, CHANNELS, time=TIMES, omega=OMEGA),
        {"time": TIMES[:3]},
        {"omega": OMEGA[:3]},
    ),
    at(
        "_moments.network._LARGEST_RESULT",
        1000,
        "ask for fewer frequencies, times or draws",
        network_spectrum,
        {"time": TIMES[:3]},
        {"omega": OMEGA[:3]},
    ),
    at(
        "_exact.features._MOST_BYTES",
        20_000,
        "take fewer events, or use likelihood='whittle'",
        exact(kernel=bh.Flexible()),
        {"data": EVENTS.select(until=20)},
        {"likelihood": "whittle"},
        slow=True,
    ),
    at(
        "_exact.network.MOST_JUMPS",
        1000,
        "use a shorter record, or lasso",
        network(),
        {"events": CHANNELS.select(until=80)},
        partial(bh.lasso, CHANNELS),
    ),
    at(
        "_families.network.posterior._MOST_COEFFICIENTS",
        4,
        "; use lasso",
        network(),
        partial(bh.lasso, CHANNELS),
    ),
    at(
        "_renewal.steps._MOST_STEPS",
        1000,
        "use wider bins, or likelihood='whittle'",
        renewal(data=EVENTS.to_counts(0.25), kernel=bh.Exponential(1.0)),
        {"data": EVENTS.to_counts(2)},
        {"likelihood": "whittle"},
    ),
    at(
        "_periodogram.cutting._MOST_PIECES",
        10,
        "; lower n_blocks",
        partial(bh.LocalPeriodogram, TRIALS, n_blocks=4),
        {"n_blocks": 2},
    ),
    at(
        "_records.limits.LARGEST_TRIANGLE",
        1000,
        "correct any stray date, keep fewer rows, or give a longer bin_size=",
        triangle,
        {"table": REPORTS.replace({"report": {90: 20}})},
        {"table": REPORTS[:10]},
        {"bin_size": 7},
    ),
]


@pytest.mark.parametrize(("limit", "value", "pattern", "refused", "remedies"), LIMITS)
def test_the_advice_works(monkeypatch, limit, value, pattern, refused, remedies):
    monkeypatch.setattr(f"bayeshawkes.{limit}", value)
    follow(pattern, refused, remedies)
