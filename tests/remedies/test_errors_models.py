"""The advice in the errors of building a model works."""

import re
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.series.build import check_suited
from bayeshawkes._periodogram.cutting import BLOCK_LIMIT
from bayeshawkes._records.series import series_of
from tests.contract.kinds import LATE, quietly
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import (
    CASES,
    CHANNELS,
    COUNTS,
    DATED,
    EVENTS,
    MARKED,
    OUTBREAK,
    POINTS,
    SERIAL,
    TRIALS,
    exact,
    in_bins_of,
    marked,
    model,
    network,
    plane,
    renewal,
)

pytestmark = pytest.mark.slow

LAG = bh.Discrete([0.5, 0.3, 0.2])
SURFACE = bh.Flexible(drift=True)
UNEVEN = in_bins_of([1, 2], CASES.to_numpy())
RANDOM = np.random.default_rng(1)
CROWD = bh.Events(list(RANDOM.uniform(0, 300, (13, 150))), (0, 300), channel=True)
TWO = bh.Events(MARKED.times, (0, 300), mark=MARKED.mark, channel=np.arange(len(MARKED)) % 2)
ALONG = EVENTS.times / 3
STRIP = [(0, -1e-4), (100, 100 - 1e-4), (100, 100 + 1e-4), (0, 1e-4)]
ENDS = RANDOM.uniform(20, 30, 600)
RAGGED = bh.Events(
    [RANDOM.uniform(0, end, 10) for end in ENDS], [(0, end) for end in ENDS], trial=True
)
TABLE = pd.DataFrame(CHANNELS.to_counts(0.25).counts.T, columns=["a", "b"])

#: What one likelihood alone can take.
OF_MARKS = {"productivity": bh.Constant(), "marks": bh.GutenbergRichter()}
OF_REPORTS = {"reporting": bh.Periodic(7), "delay": LAG, "truncation": LAG}

RECORDS = [
    advice(
        r"use Events\(times\) for event times, Counts\(counts\) for binned counts",
        model(data=EVENTS.times),
        {"data": bh.Events(EVENTS.times)},
        {"data": bh.Counts(COUNTS.counts)},
    ),
    advice("or a SpatialModel for Points", model(data=POINTS), plane()),
    advice(
        r"pass Points\(xy, window\)",
        plane(points=POINTS.xy),
        {"points": bh.Points(POINTS.xy, [(0, 100), (0, 100)])},
    ),
    advice(r"must be Events\(times, channel=...\)", network(events=COUNTS), {"events": CHANNELS}),
    advice(
        "use likelihood='renewal', or Model.auto",
        model(data=UNEVEN),
        {"likelihood": "renewal"},
        partial(bh.Model.auto, UNEVEN),
    ),
    advice("for Counts, use 'renewal'", exact(data=COUNTS), {"likelihood": "renewal"}),
    advice(
        "needs Counts; bin the events with to_counts",
        model(likelihood="renewal"),
        {"data": EVENTS.to_counts(1)},
    ),
    advice(
        "noise in counts; bin the events with to_counts",
        model(dispersion=bh.Constant()),
        {"data": COUNTS},
    ),
    advice(
        "for Counts, leave out the earlier bins",
        model(data=COUNTS, start=20),
        {"data": COUNTS.select(since=20), "start": None},
    ),
    advice(
        "needs the Events themselves",
        lambda: exact(data=bh.LocalPeriodogram(EVENTS), start=20)(),
        exact(start=20),
    ),
    advice(
        r"Use the Lasso, lasso\(events\), which takes hundreds",
        model(data=CROWD),
        partial(bh.lasso, CROWD),
    ),
    advice(
        r"Fit a few of them at a time, or pool them with data.select\(\)",
        model(data=CROWD.to_counts(0.5)),
        {"data": bh.Counts(CROWD.to_counts(0.5).counts[:2], 0.5, channel=[0, 1])},
        {"data": CROWD.to_counts(0.5).select()},
    ),
    advice(
        "fit one compact part of it, or treat a transect as Events",
        plane(points=bh.Points(np.column_stack([ALONG, ALONG]), STRIP)),
        model(data=bh.Events(ALONG)),
    ),
    advice(
        "merge short gaps, give trials equal windows, or bin the data as Counts",
        model(data=RAGGED, baseline=bh.Periodic(1)),
        {"data": bh.Events(RAGGED.times, (0, 30), trial=RAGGED.trial)},
        {"data": quietly(RAGGED.to_counts, 0.1)},
        slow=True,
    ),
    advice(
        "so nothing to fit; leave it out",
        model(data=bh.Counts(TABLE.assign(c=0))),
        {"data": bh.Counts(TABLE)},
    ),
    advice(
        "A spectrum needs equal bins, and these differ; merge them",
        model(data=in_bins_of([1, 2], TABLE)),
        {"data": bh.Counts(TABLE.groupby(TABLE.index // 2).sum(), 3)},
    ),
]

LIKELIHOODS = [
    *(
        advice(
            f"{name}= needs likelihood='exact'",
            model(data=MARKED, **{name: value}),
            {"likelihood": "exact"},
        )
        for name, value in (OF_MARKS | {"start": 20, "supercritical": True}).items()
    ),
    *(
        advice(
            f"{name}= needs likelihood='renewal'",
            renewal(likelihood="whittle", **{name: value}),
            {"likelihood": "renewal"},
        )
        for name, value in (OF_REPORTS | {"supercritical": True}).items()
    ),
    *(
        advice(
            f"{name}= needs event times, which Counts lack; leave it out, or fit the Events with "
            "likelihood='exact'",
            model(data=COUNTS, **{name: value}),
            {name: None},
            {"data": MARKED, "likelihood": "exact"},
        )
        for name, value in OF_MARKS.items()
    ),
    advice(
        "dates of report needs likelihood='renewal'", model(data=LATE), {"likelihood": "renewal"}
    ),
    advice("imported= needs likelihood='renewal'", model(data=OUTBREAK), {"likelihood": "renewal"}),
    advice(
        r"A Discrete kernel needs likelihood='renewal'.* as with to_counts\('1D'\)",
        model(data=DATED, kernel=SERIAL),
        {"data": DATED.to_counts("1D"), "likelihood": "renewal"},
    ),
    advice(
        r"as with to_counts\(1\)",
        model(kernel=SERIAL),
        {"data": EVENTS.to_counts(1), "likelihood": "renewal"},
    ),
    advice(
        r"Flexible\(drift=True\) needs likelihood='whittle'",
        renewal(data=COUNTS, kernel=SURFACE),
        {"likelihood": "whittle"},
        slow=True,
    ),
    advice(
        "No likelihood takes both, so leave one out",
        marked(reporting=bh.Periodic(7)),
        {"reporting": None},
        {"productivity": None, "data": MARKED.to_counts(1), "likelihood": "renewal"},
    ),
]

OUTBREAKS = [
    advice(
        "cannot drift; make it Constant",
        renewal(kernel=bh.Exponential(bh.Spline())),
        {"kernel": bh.Exponential(bh.Constant())},
    ),
    advice(
        "Leave out imported=",
        renewal(data=OUTBREAK, delay=LAG),
        {"data": bh.Counts(OUTBREAK.counts)},
    ),
    advice(
        "Give shares from a lag of 0",
        renewal(truncation=bh.Discrete([0, 0.5, 0.5])),
        {"truncation": LAG},
    ),
    advice(
        r"such as Gamma.from_moments\(mean, sd\) or Discrete\(shares\)",
        renewal(delay=[0.5, 0.5]),
        {"delay": bh.Gamma.from_moments(3, 2)},
        {"delay": bh.Discrete([0.5, 0.5])},
    ),
    advice(
        r"Use Gamma.from_moments\(mean, sd\), say",
        renewal(truncation=bh.Gamma()),
        {"truncation": bh.Gamma.from_moments(3, 2)},
    ),
    advice(
        "Check their unit, or give more counts",
        renewal(data=bh.Counts(CASES[:12]), delay=bh.Gamma.from_moments(24, 6)),
        {"delay": bh.Gamma.from_moments(1, 0.25)},
        {"data": bh.Counts(CASES)},
    ),
]

ONE_CHANNEL = r"Leave it out, pick a channel with data.select\(label\), or pool them"


def for_one_channel(data, name, value, **others):
    """Return the case of an argument that a model of several channels refuses."""
    return advice(
        f"{name}= does not apply to a model of several channels.*{ONE_CHANNEL}",
        model(data=data, **{name: value}),
        model(data=data),
        {"data": data.select(data.channels[0]), **others},
        {"data": data.select(), **others},
        slow=name == "detection",
    )


SEVERAL_CHANNELS = [
    for_one_channel(TWO, "likelihood", "exact"),
    for_one_channel(TWO.to_counts(0.25), "dispersion", bh.Constant()),
    for_one_channel(TWO, "detection", bh.Detection(), likelihood="exact", productivity=1),
    *(
        for_one_channel(TWO, name, value, likelihood="exact")
        for name, value in (OF_MARKS | {"start": 20, "supercritical": True}).items()
    ),
    *(
        for_one_channel(TWO.to_counts(1), name, value, likelihood="renewal")
        for name, value in OF_REPORTS.items()
    ),
]

NETWORKS = [
    advice(
        r"one curve, such as Spline\(\), .* For constant baselines, leave it out",
        network(baseline=[1, 1]),
        {"baseline": bh.Spline(4)},
        network(),
    ),
    advice(
        "mean baseline; leave out prior=",
        network(baseline=bh.Spline(4, prior="uniform")),
        {"baseline": bh.Spline(4)},
    ),
    advice(
        "For one that differs by trial, use Model",
        network(events=TRIALS, baseline=bh.ByTrial()),
        model(data=TRIALS, baseline=bh.ByTrial()),
    ),
    advice(
        "Fit a shorter period, or give each repeat as a trial",
        network(baseline=bh.Periodic(0.25)),
        {"events": CHANNELS.select(until=20)},
        {
            "events": bh.Events(
                CHANNELS.times % 5, (0, 5), channel=CHANNELS.channel, trial=CHANNELS.times // 5
            )
        },
    ),
    advice("observed period; shorten it", network(support=400), {"support": 2}),
]

periodogram = partial(partial, bh.LocalPeriodogram, data=EVENTS)

PERIODOGRAMS = [
    advice(
        "widen omega_min and omega_max, or use longer blocks",
        periodogram(n_blocks=10, omega_min=2, omega_max=2.2),
        {"omega_max": 8},
        {"n_blocks": 1},
    ),
    advice(
        "use fewer blocks, or finer bins",
        periodogram(data=EVENTS.to_counts(5), n_blocks=10),
        {"n_blocks": 1},
        {"data": COUNTS},
    ),
    advice(
        "Pass n_blocks or block_length, not both",
        periodogram(n_blocks=2, block_length=100),
        {"n_blocks": None},
        {"block_length": None},
    ),
    advice("but the data have no trials; leave it out", periodogram(trials="apart"), periodogram()),
    advice(
        "trials × blocks must be at most .*; lower n_blocks",
        periodogram(data=TRIALS, trials="apart", n_blocks=BLOCK_LIMIT),
        {"n_blocks": 2},
    ),
    advice(
        "build it with trials='apart'",
        lambda **given: model(
            data=bh.LocalPeriodogram(TRIALS, n_blocks=2, weights=0.9, **given),
            branching=bh.ByTrial(),
        )(),
        {"trials": "apart"},
    ),
    advice(
        r"data.select\(label\), pool them with data.select\(\), or use Model; or for event times, "
        "lasso or NetworkModel",
        periodogram(data=CHANNELS),
        {"data": CHANNELS.select("a")},
        {"data": CHANNELS.select()},
        model(data=CHANNELS),
        partial(bh.lasso, CHANNELS),
        network(),
    ),
]


@every(RECORDS + LIKELIHOODS + OUTBREAKS + SEVERAL_CHANNELS + NETWORKS + PERIODOGRAMS)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)


@pytest.mark.parametrize("data", [MARKED, COUNTS, OUTBREAK], ids=["events", "counts", "imported"])
def test_no_two_likelihoods_send_the_user_to_each_other(data):
    choices = OF_MARKS | OF_REPORTS | {"dispersion": bh.Constant(), "kernel": SURFACE}
    for names in combinations(choices, 2):
        given = {name: choices[name] for name in names}
        wanted = Specification(bh.Constant(), bh.Constant(), bh.Exponential())._replace(**given)
        for likelihood in ("whittle", "exact", "renewal"):
            advised = advised_instead(likelihood, data, wanted)
            assert not (advised == "exact" and isinstance(data, bh.Counts)), names
            assert advised is None or advised_instead(advised, data, wanted) is None, names


def advised_instead(likelihood, data, wanted):
    """Return the one likelihood to which a refusal sends these data, if there is one."""
    try:
        check_suited(likelihood, series_of(data), wanted)
    except bh.UnsupportedError as refusal:
        found = re.search(r"needs likelihood='(\w+)', and not", str(refusal))
        return found and found[1]
    return None
