"""A small model of every kind of record. A new family or component adds its own here.

The records come from plain NumPy, and not from the package's simulator.
"""

import warnings
from functools import cache

import catalogues
import generators as made
import numpy as np
import pytest
import release_cases as records

import bayeshawkes as bh

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}
DRIFTING = CONSTANT | {"baseline": bh.Spline(5)}
SURFACE = bh.Flexible(drift=True)
BY_TRIAL = bh.ByTrial()
UNEVEN = made.days(np.random.default_rng(1), [0.3, 0.5, 0.9], end=400.0)
SHORT = {"draws": 20, "tune": 40, "chains": 2, "random_seed": 1, "progressbar": False}

KINDS = {
    "events": lambda: bh.Model(records.events(1000.0)),
    "dated-with-a-gap": lambda: bh.Model(records.dated(gap=True), **DRIFTING),
    "trials": lambda: bh.Model(records.trials(), **DRIFTING),
    "counts": lambda: bh.Model(records.events(1000.0).to_counts(0.25), **DRIFTING),
    "exact": lambda: bh.Model(records.events(300.0), likelihood="exact"),
    "surface": lambda: bh.Model(records.trials(), **DRIFTING, kernel=SURFACE),
    "exact-surface": lambda: bh.Model(
        records.marked(300.0),
        **CONSTANT,
        kernel=SURFACE,
        likelihood="exact",
        productivity=bh.Constant(),
    ),
    "levels": lambda: bh.Model(UNEVEN, baseline=bh.Spline(5) + BY_TRIAL, branching=bh.Constant()),
    "trials-apart": lambda: bh.Model(
        UNEVEN,
        baseline=bh.ByTrial(bh.Spline(4)) + bh.Covariate([0, 1, 3], name="dose"),
        branching=BY_TRIAL,
        kernel=bh.Exponential(BY_TRIAL),
    ),
    "exact-by-trial": lambda: bh.Model(
        UNEVEN.select(until=100), baseline=BY_TRIAL, branching=BY_TRIAL, likelihood="exact"
    ),
    "regions": lambda: bh.Model(
        # In the middle of these days they shrink, so a stationary spectrum exists there.
        made.regions(np.random.default_rng(1), n_regions=3, n_days=120)[0],
        likelihood="renewal",
        kernel=bh.Discrete(made.SERIAL),
        branching=bh.Spline() + bh.ByTrial(bh.Spline()),
    ),
    "marks": lambda: bh.Model(
        records.marked(300.0),
        **CONSTANT,
        kernel=bh.Omori(),
        likelihood="exact",
        productivity=bh.Constant(),
    ),
    "places": lambda: bh.Model(
        records.located(300.0), **DRIFTING, likelihood="exact", productivity=bh.Constant()
    ),
    "renewal": lambda: bh.Model(
        records.outbreak(60), likelihood="renewal", kernel=bh.Discrete(made.SERIAL)
    ),
    "channels": lambda: bh.Model(records.channels(1000.0), **DRIFTING),
    "channel-counts": lambda: bh.Model(records.channels(1000.0).to_counts(0.25), **DRIFTING),
    "plane": lambda: bh.SpatialModel(records.points(600), **CONSTANT),
    "network": lambda: bh.NetworkModel(records.channels(300.0), support=2.0, n_basis=2),
}

# A network with baselines that are curves. One is learned in size, and one is a covariate.
KINDS["driven-network"] = lambda: bh.NetworkModel(
    records.channels(300.0),
    support=2.0,
    n_basis=2,
    baseline=bh.Spline(5) + bh.Covariate([0, 2, 0, 0], [0, 100, 150, 300]),
)

# A law of magnitudes; and both kinds of lost events, after a history.
KINDS["magnitudes"] = lambda: bh.Model(
    records.marked(300.0),
    **DRIFTING,
    likelihood="exact",
    productivity=1,
    marks=bh.GutenbergRichter(),
)
KINDS["detection"] = lambda: bh.Model(
    catalogues.upgraded(
        catalogues.blinded(records.marked(300.0), 0.05), 150, 2.6, np.random.default_rng(1)
    ),
    **CONSTANT,
    kernel=bh.Omori(),
    likelihood="exact",
    productivity=bh.Constant(),
    detection=bh.Detection(),
    start=20,
)

#: These take longest to compile.
SLOW = ("surface", "exact-surface", "marks", "places", "channels", "channel-counts", "plane")
SLOW += ("trials-apart", "exact-by-trial", "regions", "driven-network")
SLOW += ("magnitudes", "detection")


def case(kind, *values):
    """Return the parameters of a test of one kind, marked if that kind is slow."""
    return pytest.param(kind, *values, marks=[pytest.mark.slow] if kind in SLOW else [])


every_kind = pytest.mark.parametrize("kind", [case(kind) for kind in KINDS])


def quietly(work, *arguments, **options):
    """Call something whose findings, on so small a record and so short a run, are no concern."""
    with warnings.catch_warnings(action="ignore", category=bh.HawkesWarning):
        return work(*arguments, **options)


@cache
def fitted(kind):
    """Return the model of a kind, and a short fit of it."""
    model = quietly(KINDS[kind])
    return model, quietly(model.fit, **SHORT)
