"""Networks whose baselines are curves, and what any network says given its events."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import stimulus
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._compat import import_with_arviz
from tests.contract.kinds import quietly

SUPPORT = 0.04
#: A covariate: when it changes, and its values.
CHANGES, LEVELS = np.array([0, 0.313, 0.52, 0.777, 1.4]), np.array([0.0, 3, 1, -1, -1])
WINDOWS, GAP = {0: (0, 1), 1: (0.35, 0.9)}, (0.6, 0.65)
STRETCHES = [(0, 0, 0.6), (0, 0.65, 1), (1, 0.35, 0.6), (1, 0.65, 0.9)]
RUN = {"draws": 200, "tune": 250, "chains": 1, "cores": 1, "random_seed": 1, "progressbar": False}


class Case:
    """Random events in uneven trials with a gap, a draw of the parameters, and its definition."""

    def __init__(self, m, seed=0):
        rng = np.random.default_rng(seed)
        trials = [np.sort(rng.uniform(start, end, 40)) for _, start, end in STRETCHES]
        self.times, self.stretch = np.concatenate(trials), np.arange(4).repeat(40)
        self.channel = rng.permutation(160) % m
        self.events = bh.Events(
            self.times, WINDOWS, trial=self.stretch // 2, channel=self.channel, gaps=[GAP]
        )
        self.mean, self.slope = rng.uniform(20, 60, m), rng.normal(0, 0.3, m)
        self.steps = rng.normal(0, 20, (m, m, 4))
        covariate = bh.Covariate(LEVELS, CHANGES, name="light")
        self.model = bh.NetworkModel(self.events, support=SUPPORT, n_basis=4, baseline=covariate)
        sd = self.level(np.arange(0.5, 10**5) / 10**5).std()
        self.fit = xr.Dataset(
            {
                "baseline_mean": ("target", self.mean),
                "baseline_light": ("target", self.slope * sd),
                "interactions": (("target", "source", "lag"), self.steps),
            }
        )

    def level(self, time):
        return LEVELS[np.searchsorted(CHANGES, time, "right") - 1]

    def grid(self, stretch, skip):
        _, start, end = STRETCHES[stretch]
        return np.arange(start + skip + 1e-5, end, 2e-5)

    def rates(self, stretch, time):
        fitted = np.concatenate([self.grid(s, SUPPORT) for s in range(4)])
        size = np.exp(np.outer(self.level(fitted), self.slope)).mean(axis=0)
        rates = self.mean * np.exp(np.outer(self.level(time), self.slope)) / size
        own = self.stretch == stretch
        for past, source in zip(self.times[own], self.channel[own], strict=True):
            near = (time > past) & (time <= past + SUPPORT)
            rates[near] += self.steps[:, source, ((time[near] - past) / 0.01).astype(int)].T
        return rates

    def at_events(self, stretch, skip):
        """Return the channels of a stretch's events, and the rate of its own at each."""
        own = (self.stretch == stretch) & (self.times > STRETCHES[stretch][1] + skip)
        rates = self.rates(stretch, self.times[own])
        return self.channel[own], rates[np.arange(own.sum()), self.channel[own]]


@pytest.mark.slow
@pytest.mark.parametrize("m", [2, 9])
def test_the_likelihood_and_its_gradient_match_their_definitions(m):
    case = Case(m)
    posterior, expected = case.model._family.posterior, 0
    for stretch in range(4):
        channel, own = case.at_events(stretch, SUPPORT)
        floor = posterior.floor[channel]
        expected += np.sum(np.log(np.maximum(own, floor)) + np.minimum(own / floor - 1, 0))
        expected -= 2e-5 * case.rates(stretch, case.grid(stretch, SUPPORT)).clip(0).sum()
    (values,) = posterior.values(case.fit)
    terms, gradient = posterior.likelihood(values)
    assert terms.sum() == pytest.approx(expected, abs=0.1)
    assert posterior._in_blocks(1)(values)[0] == pytest.approx([terms.sum()], abs=1e-7)

    shift = 1e-6 * np.random.default_rng(1).standard_normal(values.shape)
    moved = posterior.likelihood(values + shift)[0] - posterior.likelihood(values - shift)[0]
    assert moved.sum() == pytest.approx(2 * np.sum(gradient * shift), rel=1e-4)


@pytest.mark.slow
def test_a_level_curve_gives_the_terms_of_a_constant():
    case = Case(3)
    constant = bh.NetworkModel(case.events, support=SUPPORT, n_basis=4)
    level = case.fit.assign(baseline_light=0 * case.fit["baseline_light"])
    one, other = (model._family.posterior for model in (case.model, constant))
    np.testing.assert_allclose(
        one.likelihood(*one.values(level))[0],
        other.likelihood(*other.values(level.rename(baseline_mean="baseline")))[0],
    )


def test_the_intensity_matches_its_definition():
    case, time = Case(3), np.linspace(0.001, 0.999, 300)
    intensity = case.model.intensity(case.fit, time, trial=1, draws=1)
    expected = np.full((300, 3), np.nan)
    for stretch in (2, 3):
        inside = (time > STRETCHES[stretch][1]) & (time < STRETCHES[stretch][2])
        expected[inside] = case.rates(stretch, time[inside]).clip(0)
    assert intensity.dims == ("draw", "time", "channel")
    np.testing.assert_allclose(intensity[0], expected, atol=1e-3)


def test_the_residuals_and_the_score_match_their_definitions():
    case = Case(3)
    rates = [case.rates(stretch, case.grid(stretch, 0)) for stretch in range(4)]
    ends = np.cumsum([0, *map(len, rates)])
    starts = np.array([start for _, start, _ in STRETCHES])
    at = ends[case.stretch] + ((case.times - starts[case.stretch]) / 2e-5).astype(int)
    compensator = 2e-5 * np.concatenate(rates).clip(0).cumsum(axis=0)
    residuals = case.model.residuals(case.fit)
    assert residuals["p_value"].dims == residuals["statistic"].dims == ("channel",)
    for i in range(3):
        expected = np.diff(compensator[at[case.channel == i], i], prepend=0)
        waits = residuals["residual"][residuals["event_channel"] == i]
        np.testing.assert_allclose(waits, expected, atol=0.01)

    floor = case.model._family.posterior.floor
    total = -2e-5 * np.maximum(np.concatenate(rates), floor).sum()
    for channel, own in (case.at_events(stretch, 0) for stretch in range(4)):
        total += np.log(np.maximum(own, floor[channel])).sum()
    assert quietly(case.model.score, case.fit, case.events).total == pytest.approx(total, abs=0.1)


def test_replicates_follow_the_curve():
    case = Case(2)
    idle = case.fit.assign(interactions=0 * case.fit["interactions"])
    case.steps[:] = 0
    edges = np.array([SUPPORT, *CHANGES[1:3], GAP[0]])
    counts = np.zeros((3, 2))
    for events in case.model.simulate(idle, 200, random_seed=1, cores=1):
        for i in range(2):
            own = (events.trial == 0) & (events.channel == i)
            counts[:, i] += np.histogram(events.times[own], edges)[0]
    expected = 200 * case.rates(0, edges[:-1] + 0.001) * np.diff(edges)[:, None]
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4


def test_lags_describe_the_absolute_interaction():
    case = Case(2)
    case.steps[1, 0] = [10, -30, 0, 0]
    lags = case.model.lags(case.fit).sel(target=1, source=0)
    assert float(lags["median_lag"]) == pytest.approx(0.01 + 0.01 / 3)
    assert lags["share"].to_series().to_dict() == pytest.approx({0.001: 0.25, 0.01: 0.75})


@pytest.mark.parametrize("method", [bh.lasso, bh.NetworkModel])
@pytest.mark.parametrize(
    ("baseline", "error", "advice"),
    [
        (5.0, TypeError, "leave it out"),
        ([bh.Spline(), bh.Spline()], TypeError, "one curve"),
        (bh.Spline(prior=pm.HalfNormal.dist(1)), bh.UnsupportedError, "leave out prior="),
        (bh.Spline(amplitude=pm.HalfNormal.dist(1)), bh.UnsupportedError, "give a number"),
        (bh.Periodic(1e-4), ValueError, "Fit a shorter period"),
    ],
)
def test_a_baseline_that_cannot_be_fitted_is_refused(method, baseline, error, advice):
    events = bh.Events(np.random.default_rng(0).uniform(0, 1, 60), (0, 1))
    with pytest.raises(error, match=advice):
        method(events, support=SUPPORT, baseline=baseline)


@pytest.mark.parametrize("method", [bh.NetworkModel, bh.lasso])
@pytest.mark.parametrize("baseline", [bh.ByTrial(), bh.Covariate({0: 1.0, 1: 2.0})])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_baseline_that_differs_by_trial_is_refused(method, baseline, channels):
    trials = np.sort(np.random.default_rng(0).uniform(0, 1, (2, channels, 30)))
    events = bh.Events([list(trial) for trial in trials], (0, 1))
    with pytest.raises(bh.UnsupportedError, match=r"use Model|Pick one"):
        method(events, support=SUPPORT, baseline=baseline)


def codes(model, fit):
    return [finding.code for finding in model.findings(fit)]


@pytest.fixture(scope="module")
def spikes():
    neurons = stimulus.with_edge(stimulus.DRIVEN["one pulse"])._replace(dead_time=0.004)
    return neurons(np.random.default_rng(0))


# A model that misses the stimulus has terms that LOO cannot leave out.
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.slow
@pytest.mark.remedy("shared-rate")
def test_the_advised_curve_fits_a_stimulus_and_refractoriness_together(spikes):
    curves = {"constant": None, "stiff": bh.Spline(6), "advised": bh.Spline()}
    models = {n: bh.NetworkModel(spikes, support=0.032, baseline=c) for n, c in curves.items()}
    fits = {name: quietly(model.fit, **RUN) for name, model in models.items()}
    assert ["shared-rate" in codes(models[n], fits[n]) for n in curves] == [True, True, False]
    assert "baseline=Spline()" in models["constant"].findings(fits["constant"])[0].remedy
    assert models["constant"].edge_probability(fits["constant"]).min() > 0.5

    model, fit = models["advised"], fits["advised"]
    assert (model.edge_probability(fit) > 0.5).values.tolist() == [[True, False], [True, True]]
    assert fit.posterior["interactions"].isel(target=0, source=0, lag=0).max() < 0
    assert import_with_arviz("arviz").compare(fits).index[0] == "advised"
    baseline = model.summary(fit, [6, 6.7]).query("parameter == 'baseline' and target == 0")
    assert (abs(baseline["mean"] - [5.5, 60]) < 3 * baseline["sd"]).all()
    assert (baseline["sd"] < 0.15 * baseline["mean"]).all()
    assert [ax.get_title() for ax in bh.plot_curves(fit)] == ["0", "1"]


@pytest.mark.slow
def test_the_summary_gives_a_covariates_effect_for_one_unit():
    events = stimulus.with_edge(stimulus.DRIVEN["one pulse"])(np.random.default_rng(0))
    odour = bh.Covariate([0, 2, 0, 0], [0, 6.35, 7, 13], name="odour")
    model = bh.NetworkModel(events, support=0.03, baseline=odour)
    table = model.summary(fit := quietly(model.fit, **RUN), prob=0.99).set_index("parameter")
    ratios, edges = table.loc["baseline_odour_ratio"], table.loc["strength"]
    assert ((ratios["lower"] < (60 / 5.5) ** 0.5) & (ratios["upper"] > (60 / 5.5) ** 0.5)).all()
    assert list(map(repr, edges["source"])) == ["0", "1", "0", "1"]
    assert (edges["edge_probability"] > 0.5).tolist() == [False, False, True, False]
    assert edges["median_lag"].dropna().tolist() == pytest.approx([0.011], abs=0.003)
    assert model.residuals(fit)["p_value"].min() > 0.01
    assert model.predictive_check(fit, 99, level=0.01, random_seed=1, cores=1)["p_value"] > 0.01

    later = bh.Covariate([0, 2, 0, 0], [0, 6.4, 7, 13], name="odour")
    with pytest.raises(ValueError, match="a fit of other values of baseline_odour"):
        bh.NetworkModel(events, support=0.03, baseline=later).summary(fit)


@pytest.mark.slow
def test_dates_a_silent_channel_and_a_cycle_survive_saving(tmp_path):
    rng, start = np.random.default_rng(0), pd.Timestamp("2031-01-01", tz="Europe/Paris")
    days = rng.integers(20, size=600) + rng.beta(4, 4, 600)
    events = bh.Events(
        start + pd.to_timedelta(days, "D"),
        (start, start + pd.Timedelta("20D")),
        channel=pd.Categorical(rng.choice(["a", "b"], 600), ["a", "b", "c"]),
    )
    model = bh.NetworkModel(events, support="20min", n_basis=2, baseline=bh.Periodic("1D"))
    model.save(tmp_path / "fit.nc", quietly(model.fit, **RUN))
    model, fit = bh.load(tmp_path / "fit.nc")
    table = model.summary(fit, [start + pd.Timedelta(x) for x in ("49h", "60h")])
    night, noon = table.query("parameter == 'baseline' and target == 'a'")["mean"]
    assert noon > 10 * night
    assert np.isnan(model.residuals(fit)["p_value"].sel(channel="c"))
