"""A record too small for a spectrum is refused, with advice that can be followed."""

import re

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from bayeshawkes._periodogram import cutting

RNG = np.random.default_rng(1)
FEW_EVENTS = bh.Events([0.71, 2.93, 3.14, 6.58, 8.27], (0, 10), channel=list("ababa"))
RECORDS = {
    "few events": FEW_EVENTS,
    "few counted events": FEW_EVENTS.to_counts(0.25),
    "few bins": bh.Counts(RNG.poisson(30, (2, 8)), channel=["a", "b"]),
    "few steps of rounding": bh.Events(
        RNG.integers(0, 8, 200), (0, 8), channel=RNG.integers(0, 2, 200), resolution=1
    ),
}


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("name", RECORDS)
def test_the_advice_for_a_tiny_record_works(name, pooled):
    data = RECORDS[name].select() if pooled else RECORDS[name]
    with collected_findings():
        with pytest.raises(ValueError, match=r"a spectrum needs|bins are too few") as refusal:
            bh.Model(data)
        advice = str(refusal.value)
        assert ("data.select()" in advice) != pooled
        assert "fewer blocks" not in advice
        likelihood = re.search(r"likelihood='(\w+)'", advice)[1]
        mode = bh.Model(data if pooled else data.select(), likelihood=likelihood).find_map()
    assert np.isfinite(mode["branching"]).all()


def test_fewer_blocks_are_advised_where_they_would_do():
    counts = bh.Counts(RNG.poisson(30, 40))
    with pytest.raises(ValueError, match="use fewer blocks"):
        bh.LocalPeriodogram(counts, n_blocks=4)
    assert len(bh.LocalPeriodogram(counts, n_blocks=3).counts) == 3


def test_channels_are_not_told_to_lower_blocks_that_they_cannot_choose(monkeypatch):
    monkeypatch.setattr(cutting, "_MOST_PIECES", 30)
    trial, channel = RNG.integers(0, 4, 400), RNG.integers(0, 2, 400)
    events = bh.Events(RNG.uniform(0, 100, 400), (0, 100), trial=trial, channel=channel)
    with collected_findings(), pytest.raises(ValueError, match="use fewer trials"):
        bh.Model(events)
    with pytest.raises(ValueError, match="lower n_blocks"):
        bh.LocalPeriodogram(events.select())


@pytest.mark.parametrize(
    ("estimator", "events"),
    [(bh.kernel_cross_spectrum, FEW_EVENTS), (bh.kernel_spectrum, FEW_EVENTS.select())],
)
def test_a_kernel_estimate_of_few_events_asks_for_frequencies(estimator, events):
    with pytest.raises(ValueError, match="give them as omega"):
        estimator(events)
    assert np.isfinite(estimator(events, omega=[5, 10])).all()


@pytest.mark.parametrize(
    ("data", "likelihood"),
    [
        (bh.Events([0.71, 2.93], (0, 10), channel=["a", "b"]), "exact"),
        (bh.Counts([0] * 30), "renewal"),
        (bh.Counts([30, 20, 9, 8]), "renewal"),
    ],
)
def test_no_likelihood_is_advised_that_would_refuse_the_record(data, likelihood):
    with collected_findings(), pytest.raises(ValueError, match="gather more data"):
        bh.Model(data)
    with pytest.raises(ValueError, match="data must hold"):
        bh.Model(data.select(), likelihood=likelihood)
