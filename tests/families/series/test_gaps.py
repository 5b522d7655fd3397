"""The events before a gap excite those after it: against the definition, and in every verb."""

import pickle

import numpy as np
import pymc as pm
import pytest
from gaps import PRODUCTIVITY, catalogue, with_gap
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
FLAT = dict.fromkeys(("baseline", "branching"), bh.Constant())
END = 40.0
#: The first two overlap, the stretch from 20 to 20.01 is empty, and the last passes the window.
GAPS = [(8, 9), (8.5, 10), (19, 20), (20.01, 21), (38, 45)]
OBSERVED = [(0, 8), (10, 19), (20, 20.01), (21, 38)]
KERNELS = {
    "recursion": (bh.Exponential(0.4), stats.expon(scale=2.5)),
    "features": (bh.PowerLaw(0.8, 1.0), stats.lomax(0.8)),
    "history": (bh.Gamma(2.5, 1.0), stats.gamma(2.5)),
}


def gapped(n_trials=1):
    rng = np.random.default_rng(1)
    # An event lies on each edge of the first gap.
    times = np.append(rng.uniform(0, END, 150), [8, 10])
    times = times[np.any([(times >= a) & (times <= b) for a, b in OBSERVED], axis=0)]
    trial = rng.integers(n_trials, size=len(times)) if n_trials > 1 else None
    marks = rng.exponential(0.5, len(times))
    return bh.Events(times, (0, END), trial=trial, mark=marks, gaps=GAPS)


class Definition:
    """One trial's intensity and its integral, from every pair of events."""

    def __init__(self, events, law, productivity=0.0, trial=None, forgets=False):
        own = slice(None) if trial is None else events.trial == trial
        sizes = np.exp(productivity * events.mark)
        self.times, self.sizes = events.times[own], 0.6 * sizes[own] / sizes.mean()
        self.law, self.forgets = law, forgets

    def sent(self, time):
        since = max(a for a, _ in OBSERVED if a <= time) * self.forgets
        parents = (self.times < time) & (self.times >= since)
        return self.sizes * self.law.pdf(time - self.times) * parents

    def rate(self, time):
        return 1.5 + self.sent(time).sum()

    def integral(self, start, end):
        total = 0.0
        for first, last in OBSERVED:
            a, b = np.clip([first, last], start, end)
            born = self.law.cdf(b - self.times) - self.law.cdf(a - self.times)
            total += 1.5 * (b - a) + self.sizes * born @ (self.times >= first * self.forgets)
        return total

    def log_likelihood(self, start=0):
        logs = [np.log(self.rate(time)) for time in self.times[self.times >= start]]
        return sum(logs) - self.integral(start, END)


def model_at_the_definition(events, kernel, productivity=None, **options):
    model = bh.Model(
        events, **FLAT, kernel=kernel, productivity=productivity, likelihood="exact", **options
    )
    mode = model.find_map()
    return model, mode.assign(baseline=0 * mode["baseline"] + 1.5, branching=0.6)


def log_likelihood(model):
    posterior = model._family.posterior
    values = posterior.start.values.copy()
    values[:, :2] = 1.5, 0.6
    return posterior.likelihood(values)[0].sum()


@pytest.mark.parametrize("start", [None, 9.5])
@pytest.mark.parametrize("productivity", [None, 0.8])
@pytest.mark.parametrize("method", KERNELS)
def test_every_result_matches_the_definition(method, productivity, start):
    (kernel, law), events = KERNELS[method], gapped()
    model, mode = model_at_the_definition(events, kernel, productivity, start=start)
    slow, first = Definition(events, law, productivity or 0), start or 0
    assert log_likelihood(model) == pytest.approx(slow.log_likelihood(first), rel=1e-4)
    assert model.score(mode, events, start=19.5).total == pytest.approx(
        slow.log_likelihood(19.5), rel=1e-4
    )

    time = [10.001, 15, 19, 20, 20.005, 21, 21.5, 38]
    found = model.intensity(mode, [*time, 19.5, 39], draws=1).to_numpy()[0]
    np.testing.assert_allclose(found, [*map(slow.rate, time), np.nan, np.nan], rtol=1e-3)

    times = events.times[events.times >= first]
    waits = np.diff([slow.integral(first, time) for time in times], prepend=0)
    np.testing.assert_allclose(model.residuals(mode)["residual"], waits, rtol=2e-3, atol=1e-4)

    parents, sent = model.parents(mode), np.array([slow.sent(time) for time in times])
    rates = 1.5 + sent.sum(axis=1)
    np.testing.assert_allclose(parents["background"], 1.5 / rates, rtol=1e-3)
    np.testing.assert_allclose(parents["parent_probability"], sent.max(axis=1) / rates, atol=1e-4)


@pytest.mark.parametrize("method", KERNELS)
def test_history_crosses_gaps_but_not_trials(method):
    (kernel, law), events = KERNELS[method], gapped(3)
    model, mode = model_at_the_definition(events, kernel, 0.8)
    slow = [Definition(events, law, 0.8, trial) for trial in range(3)]
    assert log_likelihood(model) == pytest.approx(sum(x.log_likelihood() for x in slow), rel=1e-4)
    for trial, own in enumerate(slow):
        found = model.intensity(mode, [0, 21.2], trial=trial, draws=1).to_numpy()[0]
        np.testing.assert_allclose(found, [1.5, own.rate(21.2)], rtol=1e-3)


def test_a_model_of_ones_own_keeps_the_history():
    (kernel, law), events = KERNELS["recursion"], gapped()
    with pm.Model() as own:
        baseline = pm.Flat("baseline")
        bh.HawkesExact("events", events, baseline=baseline, branching=0.6, kernel=kernel)
    found = own.compile_logp(mode="FAST_COMPILE")({"baseline": 1.5})
    assert found == pytest.approx(Definition(events, law).log_likelihood())


def test_a_fit_from_before_format_3_still_forgets(tmp_path):
    (kernel, law), events = KERNELS["recursion"], gapped()
    new, mode = model_at_the_definition(events, kernel)
    state = new.__reduce__()[2]
    del state["_described"][1]["forgets_at_gaps"]
    old = object.__new__(bh.Model)
    old.__setstate__(state)
    for first, forgets in (new, False), (old, True):
        expected = Definition(events, law, forgets=forgets).log_likelihood()
        first.save(tmp_path / "fit.nc", mode)
        for model in first, pickle.loads(pickle.dumps(first)), bh.load(tmp_path / "fit.nc")[0]:
            assert log_likelihood(model) == pytest.approx(expected)
            assert model.score(mode, model.data, start=0).total == pytest.approx(expected)


def test_a_gap_after_the_main_shock_leaves_the_productivity():
    found = [bh.Model.auto(with_gap(seed, 1 / 48)).find_map()["productivity"] for seed in range(3)]
    assert np.median(found) == pytest.approx(PRODUCTIVITY, abs=0.25)


def test_a_forecast_from_inside_a_gap_remembers_the_main_shock():
    events = with_gap(0, 1 / 48)
    calm = events.select(until=-1e-6)
    fixed = {"kernel": bh.PowerLaw(0.2, 0.003), "productivity": 2.0, "branching": 0.6}
    totals = []
    for record in calm, events.select(until=0.01):
        model = bh.Model(record, baseline=bh.Constant(), **fixed, likelihood="exact")
        totals.append(model.forecast(model.find_map(), 1, 50, random_seed=1, cores=1).total)
    assert totals[1].median() > 20 > totals[0].median()


@pytest.mark.parametrize("likelihood", ["exact", "whittle"])
def test_a_main_shock_may_open_both_the_window_and_a_gap(likelihood):
    times, marks = catalogue(0)
    seen = (times == 0) | (times > 0.02)
    events = bh.Events(times[seen], (0, 10), mark=marks[seen], gaps=[(0, 0.02)])
    model = bh.Model.auto(events, likelihood=likelihood)
    mode = model.find_map()
    assert events.gaps.tolist() == [[0, 0.02]]
    assert np.isfinite(model.residuals(mode)["residual"]).all()
    if likelihood == "exact":
        assert model.parents(mode)["parent"][1] == 0
        assert len(model.simulate(mode, 2, random_seed=1, cores=1)) == 2


def test_an_outage_leaves_the_horizon_and_a_night_ends_it():
    times = np.random.default_rng(0).uniform(0, 100, 300)

    def longest_lag(gap):
        seen = times[(times < gap[0]) | (times > gap[1])]
        return bh.Events(seen, (0, 100), gaps=[gap])._record.resolved_lags[1]

    assert (longest_lag((50, 51)), longest_lag((20, 80))) == (5, 1)


@given(st.lists(st.tuples(st.integers(-2, 10), st.integers(1, 3)), max_size=4))
def test_gaps_hide_their_insides_and_no_event_on_their_edges(pairs):
    gaps, grid = [(a, a + n) for a, n in pairs], np.arange(0, 20.5, 0.5)
    seen = np.array([not any(a < time < b for a, b in gaps) for time in grid])
    record = bh.Events(grid[seen], (0, 20), gaps=gaps)._record
    np.testing.assert_array_equal(record.outside_gaps(grid), seen)
    np.testing.assert_array_equal(record.histories[0].times, grid[seen])
    assert record.exposure == pytest.approx(seen[1::2].sum(), abs=1e-6)
