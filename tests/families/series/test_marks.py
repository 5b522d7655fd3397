import re

import generators as made
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.optimize import approx_fprime

import bayeshawkes as bh
from bayeshawkes._cli.main import main
from bayeshawkes._findings import collected_findings
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._kernels.marks import components

pytestmark = pytest.mark.slow

SAMPLES = ("chain", "draw")
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant(), "likelihood": "exact"}
MARKED = CONSTANT | {"productivity": bh.Constant()}


def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def catalogue():
    return made.marked(rng(), end=2000.0)


@pytest.fixture(scope="module")
def marked_fit(catalogue, quick):
    model = bh.Model.auto(catalogue, start=100)
    return model, quick(model)


@pytest.fixture(scope="module")
def etas_mode(catalogue):
    model = bh.Model(catalogue, **MARKED, kernel=bh.PowerLaw())
    return model, model.find_map()


@given(st.lists(st.integers(0, 10**5), min_size=4, max_size=40, unique=True))
def test_marks_stay_with_their_events(minutes):
    minutes = np.array(minutes)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")
    events = bh.Events(dates, channel=minutes % 2, mark=minutes, time_unit="minute")
    for some in (events, events.select(minutes[0] % 2), events.select(min_mark=np.median(minutes))):
        np.testing.assert_allclose(some.mark, some.times + minutes.min())
    assert events.select(min_mark=np.median(minutes)).mark.min() >= np.median(minutes)
    days = events.split_days("00:00", "24:00")
    np.testing.assert_allclose(days.mark % 1440, days.times)


def test_bad_marks_and_arguments(catalogue, events):
    with pytest.raises(ValueError, match=r"1 missing.*fill them in"):
        bh.Events([1, 2], mark=[3, None])
    with pytest.raises(ValueError, match="each of the 2"):
        bh.Events([1, 2], mark=[3])
    with pytest.raises(TypeError, match="use channel"):
        bh.Events([1, 2], mark=["a", "b"])
    with pytest.raises(ValueError, match="needs marks"):
        bh.Model(events, **MARKED)
    for argument in ({"productivity": bh.Constant()}, {"start": 5}, {"supercritical": True}):
        with pytest.raises(ValueError, match="needs likelihood='exact'"):
            bh.Model(catalogue, **argument)
    with pytest.raises(ValueError, match="start must lie"):
        bh.Model.auto(catalogue, start=1e6)


def test_the_plain_model_leaves_marks_unread(catalogue):
    bare = bh.Events(catalogue.times, catalogue.window)
    with collected_findings():
        xr.testing.assert_equal(*(bh.Model(data).find_map() for data in (catalogue, bare)))


def test_files_give_marks(tmp_path, catalogue, capsys):
    path = tmp_path / "quakes.csv"
    path.write_text("time;mag\n3,5;2,5\n1,25;4,0\n2,0;\n7,1;1,9\n")
    assert bh.read_events(path).mark is None
    assert "give mark='mag'" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"Line 4.*blank='skip'"):
        bh.read_events(path, mark="mag")
    events = bh.read_events(path, mark="mag", blank="skip", min_mark=2)
    assert (events.times.tolist(), events.mark.tolist()) == ([1.25, 3.5], [4, 2.5])
    assert capsys.readouterr().err.count("left out 1 ") == 2

    pd.DataFrame({"time": catalogue.times, "mag": catalogue.mark})[:500].to_csv(path, index=False)
    flags = ["--mark", "mag", "--start", "20", "--draws", "50", "--tune", "100", "--chains", "1"]
    assert main(["fit", str(path), "--out", str(tmp_path), *flags]) == 0
    assert "productivity" in set(pd.read_csv(tmp_path / "summary.csv")["parameter"])


def definition(events, start, baseline, branching, productivity, density, cdf):
    """Return the log intensity at each event from ``start``, and its integral, pair by pair."""
    times, end = events.times, events.window[1]
    sizes = (
        branching * np.exp(productivity * events.mark) / np.exp(productivity * events.mark).mean()
    )
    rates = [
        baseline + sizes[times < t] @ density(t - times[times < t]) for t in times[times >= start]
    ]
    return np.log(rates), baseline * (end - start) + sizes @ (
        cdf(end - times) - cdf((start - times).clip(0))
    )


def omori(p, c, horizon):
    def cdf(lag):
        return ((1 + np.minimum(lag, horizon) / c) ** (1 - p) - 1) / (
            (1 + horizon / c) ** (1 - p) - 1
        )

    mass = integrate.quad(lambda t: (t + c) ** -p, 0, horizon, points=[c, 100 * c], limit=200)[0]
    return (lambda lag: (lag + c) ** -p * (lag < horizon) / mass), cdf


def pdf_and_cdf(*laws):
    return (
        lambda x: np.mean([law.pdf(x) for law in laws], 0),
        lambda x: np.mean([law.cdf(x) for law in laws], 0),
    )


LAWS = {
    "exponential": (bh.Exponential(3.0), pdf_and_cdf(stats.expon(scale=1 / 3))),
    "two scales": (
        bh.SumExponentials(2, [1, 1], [0.5, 20]),
        pdf_and_cdf(stats.expon(scale=2), stats.expon(scale=0.05)),
    ),
    "power law": (bh.PowerLaw(0.3, 0.02), pdf_and_cdf(stats.lomax(0.3, scale=0.02))),
    "omori": (bh.Omori(0.8, 0.02, 500), omori(0.8, 0.02, 500)),
    "omori, cut short": (bh.Omori(0.8, 0.02, 7), omori(0.8, 0.02, 7)),
    "gamma": (bh.Gamma(2.5, 3.0), pdf_and_cdf(stats.gamma(2.5, scale=1 / 3))),
    "flexible": (
        bh.Flexible(shortest=0.1, longest=2, weights=[1, 1]),
        pdf_and_cdf(stats.gamma(8, scale=0.1 / 8), stats.gamma(8, scale=2 / 8)),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_likelihood_score_and_residuals_match_the_definition(name):
    (kernel, law), events = LAWS[name], made.marked(rng(), end=150.0)
    model = bh.Model(events, **MARKED, kernel=kernel, start=30)
    with collected_findings():
        mode = model.find_map()
    numbers = [float(mode[n]) for n in ("baseline", "branching", "productivity")]
    log_rates, mass = definition(events, 30, *numbers, *law)
    posterior = model._family.posterior
    terms = posterior.likelihood(np.ascontiguousarray(next(posterior.values(mode))))[0]
    assert terms.sum() == pytest.approx(log_rates.sum() - mass, abs=2e-3)
    assert model.score(mode, events, 30).total == pytest.approx(log_rates.sum() - mass, abs=2e-3)
    later = events.times[events.times >= 30]
    np.testing.assert_allclose(
        model.intensity(mode, later, draws=1)[0], np.exp(log_rates), rtol=1e-3
    )
    np.testing.assert_allclose(
        model.parents(mode)["background"], numbers[0] / np.exp(log_rates), rtol=1e-4
    )
    until_last = definition(bh.Events(events.times, mark=events.mark), 30, *numbers, *law)[1]
    assert float(model.residuals(mode)["residual"].sum()) == pytest.approx(until_last, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"kernel": bh.Omori(), "supercritical": True},
        {"kernel": bh.Omori(horizon=5)},
        {"kernel": bh.Exponential(bh.Spline(4)), "productivity": bh.Spline(4)},
        {"kernel": bh.SumExponentials(2)},
        None,
    ],
    ids=["omori", "history", "drifting", "sum", "tilted"],
)
def test_gradient(options, marked_fit):
    events = made.marked(rng(), end=150.0)
    model = marked_fit[0] if options is None else bh.Model(events, **MARKED | options, start=30)
    density = model._family.posterior.density()
    point = density.centre + density.scatter * rng().uniform(-1, 1, len(density.centre))
    numerical = approx_fprime(point, lambda x: density(x)[0], 1e-7)
    np.testing.assert_allclose(density(point)[1], numerical, rtol=1e-3, atol=1e-2)


def test_ogatas_fit_of_the_miyagi_aftershocks(shared):
    """The reference is from the R package SAPP."""
    path = shared / "data/aftershocks-miyagi.csv"
    events = bh.read_events(path, time="time", mark="magnitude", min_mark=2.5, window=(0, 18.68))
    model = bh.Model(events, **MARKED, kernel=bh.Omori(), start=0.01, supercritical=True)
    with collected_findings():
        mode = model.find_map(priors=False)
    assert model.score(mode, events, 0.01).total == pytest.approx(1806.309, abs=0.01)
    sapp = {"mu": 1.180320, "K": 68.41617, "c": 0.04902759, "alpha": 2.819600, "p": 1.051735}
    assert {n: float(x) for n, x in model.etas(mode, 6.2).items()} == pytest.approx(sapp, rel=0.01)

    given = mode.assign(baseline=sapp["mu"], c=sapp["c"], p=sapp["p"], productivity=sapp["alpha"])
    given["branching"] = given["branching"] * sapp["K"] / model.etas(given, 6.2)["K"]
    assert model.score(given, events, 0.01).total == pytest.approx(1806.309, abs=0.01)


def test_the_automatic_model_reads_marks_and_is_saved_whole(marked_fit, tmp_path):
    model, fit = marked_fit
    for name, truth in [("branching", 0.6), ("productivity", 1.0)]:
        draws = fit.posterior[name]
        assert np.all(abs(draws.mean(SAMPLES) - truth) < 3 * draws.std(SAMPLES))
    assert fit.posterior["productivity"].std() < 0.1
    assert "have marks" in repr(bh.Model.auto(model.data, kernel=bh.Exponential()))
    assert "productivity" not in bh.Model.auto(model.data, productivity=None).find_map()

    model.save(tmp_path / "fit.nc", fit)
    again, loaded = bh.load(tmp_path / "fit.nc")
    assert repr(again) == repr(model)
    np.testing.assert_array_equal(again.data.mark, model.data.mark)
    first, second = (
        m.score(f, model.data, 1500, draws=5).total for m, f in [(model, fit), (again, loaded)]
    )
    assert first == second
    assert np.isfinite(
        model.pymc_model.compile_logp(mode="FAST_COMPILE")(model.pymc_model.initial_point())
    )


def test_large_parents_may_have_later_children():
    quick, slow = (
        made.marked(
            np.random.default_rng(seed), productivity, lag=made.exponential(mean), end=2500.0
        )
        for seed, productivity, mean in [(1, 0.0, 0.01), (2, 1.6, 0.5)]
    )
    both = bh.Events(np.append(quick.times, slow.times), mark=np.append(quick.mark, slow.mark))
    model = bh.Model.auto(both)
    with collected_findings():
        mode = model.find_map()
    lags = []
    for size in (2.0, 4.5):
        draw = model._family.posterior.draws(mode)
        values = next(draw.values(np.zeros(1)))
        theta = components(values.theta[0], values.mark_slopes[0]).given(
            draw.marks, np.array([size])
        )[1]
        lags.append(np.median(reference_lags(bh.Flexible, theta, 2000)))
    assert lags[0] < 0.05
    assert lags[1] == pytest.approx(0.5 * np.log(2), rel=0.3)


def test_productivity_can_drift():
    truth = bh.Process(
        1, 0.5, bh.Exponential(5), productivity=lambda t: t / 2000, marks=stats.expon(scale=0.4)
    )
    model = bh.Model(truth.simulate((0, 3000), seed=1), **CONSTANT, productivity=bh.Spline(5))
    np.testing.assert_allclose(
        model.curves(model.find_map(), [600, 2400])["productivity"], [0.3, 1.2], atol=0.2
    )


def test_a_marked_process_has_its_rate_and_its_spectrum():
    marks = stats.bernoulli(0.1)
    truth = bh.Process(2, 0.5, bh.Exponential(20), productivity=2.0, marks=marks)
    counts = truth.simulate((0, 200_000), seed=1).to_counts(20).counts
    variance = 0.5**2 * ((0.9 + 0.1 * np.e**4) / (0.9 + 0.1 * np.e**2) ** 2 - 1)
    assert counts.mean() == pytest.approx(80, rel=0.01)
    assert counts.var() == pytest.approx(80 * (1 + variance) / 0.25, rel=0.05)
    assert float(truth.spectrum(0, 0)) == pytest.approx(
        4 * (1 + variance) / 0.25 / (2 * np.pi), rel=0.01
    )


def test_replicates_checks_and_residuals_are_marked(marked_fit):
    model, fit = marked_fit
    records = model.simulate(fit, 30, random_seed=1)
    assert records[0].window == (100, 2000)
    assert np.mean([len(r) for r in records]) == pytest.approx(
        np.sum(model.data.times > 100), rel=0.06
    )
    assert not set(records[0].mark) & set(model.data.mark)
    assert set(model.simulate(fit, 1, marks=model.data.mark)[0].mark) <= set(model.data.mark)
    assert model.simulate(fit, 1, marks=stats.uniform(2, 0.1))[0].mark.max() < 2.1
    assert model.predictive_check(fit, 40, random_seed=1)["p_value"] > 0.05
    assert model.residuals(fit)["p_value"] > 0.05
    assert np.isfinite(model.spectrum(fit.isel(draw=slice(5)), 1000)).all()


def test_the_chance_of_a_large_event(etas_mode):
    model, mode = etas_mode
    law, calm = stats.expon(2, 1 / np.log(10)), mode.assign(branching=1e-9)
    forecast = model.forecast(calm, 7, 4000, marks=law, random_seed=1)
    for days in (2, 7):
        expected = -np.expm1(-float(mode["baseline"]) * days / 10)
        assert forecast.chance(3, within=days) == pytest.approx(expected, abs=0.02)
    with pytest.raises(ValueError, match="past the horizon"):
        forecast.chance(3, within=8)


def test_a_large_event_raises_the_forecast_by_its_children(catalogue, etas_mode):
    mode = etas_mode[1].drop_attrs()
    totals = []
    for size in (2.0, 7.0):
        events = bh.Events(
            np.append(catalogue.times, 2000), (0, 2000), mark=np.append(catalogue.mark, size)
        )
        model = bh.Model(events, **MARKED, kernel=bh.PowerLaw())
        totals.append(float(model.forecast(mode, 50, 300, marks=[2.0], random_seed=1).total.mean()))
    a, b = float(mode["productivity"]), float(mode["branching"])
    small, large = b * np.exp(a * np.array([2, 7])) / np.exp(a * events.mark).mean()
    assert totals[1] - totals[0] == pytest.approx((large - small) / (1 - small), rel=0.1)


def test_the_likeliest_parent_is_found(etas_mode, catalogue):
    model, mode = etas_mode
    found, times = model.parents(mode), catalogue.times
    law = stats.lomax(float(mode["shape"]), scale=float(mode["scale"]))
    sizes = np.exp(float(mode["productivity"]) * catalogue.mark)
    assert found["parent"][0] == -1
    for i in range(1, len(times), 37):
        pull = float(mode["branching"]) * sizes[:i] / sizes.mean() * law.pdf(times[i] - times[:i])
        assert pull[int(found["parent"][i])] > 0.999 * pull.max()
        expected = pull.max() / (pull.sum() + float(mode["baseline"]))
        assert float(found["parent_probability"][i]) == pytest.approx(expected, rel=0.01)
    assert float(found["background"].sum()) == pytest.approx(
        2000 * float(mode["baseline"]), rel=0.01
    )


def test_branching_may_pass_one(quick):
    events = made.Truth(0.5, 1.3, [made.exponential(1)], end=20.0, burn_in=0.0)(rng())
    model = bh.Model(events, **CONSTANT, supercritical=True)
    fit = quick(model)
    branching = fit.posterior["branching"]
    assert abs(branching.mean() - 1.3) < 3 * branching.std()
    assert np.isinf(model.summary(fit).set_index("parameter").loc["mean_density", "upper"])
    assert bh.plot_curves(fit)[2].get_ylim()[1] > 1.3
    assert model.forecast(fit, 1, 20, random_seed=1).total.mean() > np.sum(events.times > 19)

    sizes = bh.Events(events.times, events.window, mark=rng().random(len(events)))
    assert "may pass it" in repr(bh.Model.auto(sizes, baseline=bh.Constant()))


@pytest.mark.remedy("missed-events")
def test_a_change_of_completeness_is_named_with_its_threshold(catalogue):
    kept = (catalogue.times > 1000) | (catalogue.mark > 2.5)
    events = bh.Events(catalogue.times[kept], mark=catalogue.mark[kept])
    with pytest.warns(bh.HawkesWarning, match="below a threshold that moves") as caught:
        bh.Model.auto(events, detection=None).find_map()
    threshold = float(re.search(r"min_mark=([\d.]+)\)", str(caught[0].message))[1])
    assert 2.4 < threshold < 2.7
    bh.Model.auto(events.select(min_mark=threshold), detection=None).find_map()


def test_so_is_one_in_marks_of_another_law(catalogue):
    marks = rng().normal(0, 1, len(catalogue))
    kept = (catalogue.times > 1000) | (marks > -0.5)
    with pytest.warns(bh.HawkesWarning, match="probably complete only"):
        bh.Model.auto(bh.Events(catalogue.times[kept], mark=marks[kept])).find_map()


def test_the_unit_of_the_marks_does_not_matter(catalogue):
    moved = bh.Events(catalogue.times, catalogue.window, mark=1000 * catalogue.mark + 5e5)
    first, second = (
        bh.Model(e, **MARKED, kernel=bh.PowerLaw()).find_map() for e in (catalogue, moved)
    )
    assert 1000 * float(second["productivity"]) == pytest.approx(
        float(first["productivity"]), rel=1e-3
    )


def test_a_record_as_it_stood():
    days = pd.date_range("2024-01-01", periods=10)
    events = bh.Events(days, mark=np.arange(10.0), channel=["a", "b"] * 5, resolution=0)
    early = events.select(until="2024-01-04 12:00", min_mark=1)
    assert early.mark.tolist() == [1, 2, 3]
    assert early.channels == ["a", "b"]
    assert early.window[1] == (events.times[3] + events.times[4]) / 2
    with pytest.raises(ValueError, match="until must lie"):
        events.select(until="2025-01-01")


def test_marks_unlike_the_fitted_ones(catalogue, etas_mode):
    model, mode = etas_mode
    with pytest.warns(bh.HawkesWarning, match="marks of data start at 2.3"):
        model.score(mode, catalogue.select(min_mark=2.3), 1000)
    with pytest.warns(bh.HawkesWarning, match="marks of the law start"):
        model.forecast(mode, 7, 10, marks=stats.expon(0, 0.43))
    forecast = model.forecast(mode, 7, 10, random_seed=1)
    with pytest.warns(bh.HawkesWarning, match="comes out as 0"):
        assert forecast.chance(9) == 0
    with pytest.warns(bh.HawkesWarning, match="leaves out events"):
        forecast.chance(1)


def test_a_baseline_that_takes_over_a_sequence():
    rng = np.random.default_rng(1)
    times = np.append(0, 0.02 * np.expm1(np.log(1001) * rng.random(600)))
    events = bh.Events(times, (0, 20), mark=np.append(6.5, 2.5 + rng.exponential(0.43, 600)))
    with pytest.warns(bh.HawkesWarning, match=r"largest event.*kernel=Omori\(\)"):
        bh.Model.auto(events, start=0.01, baseline=bh.Spline(), kernel=bh.Flexible()).find_map()
    model = bh.Model.auto(events, start=0.01)
    assert model.parents(model.find_map())["background"].mean() < 0.15


def test_a_law_of_marks_needs_a_limit_if_children_outgrow_it():
    endless, limited = stats.expon(2.5, 0.43), stats.truncexpon(8, 2.5, 0.43)
    with pytest.raises(ValueError, match=r"mean number is infinite.*truncexpon"):
        bh.Process(1, 0.5, bh.Exponential(2), productivity=2.8, marks=endless)
    truth = bh.Process(1, 0.5, bh.Exponential(2), productivity=2.0, marks=limited)
    constant = {"baseline": bh.Constant(), "branching": 0.5, "kernel": bh.Exponential(2)}
    events = truth.simulate((0, 300), 1)
    model = bh.Model(events, likelihood="exact", productivity=4.0, **constant)
    with collected_findings():
        mode = model.find_map()
    with pytest.warns(bh.HawkesWarning, match="of the 1000 futures explode"):
        wild = model.forecast(mode, 2, 1000, marks=endless, random_seed=1)
    assert wild.interval()[1] < 1000 < wild.total.max()
    with pytest.raises(ValueError, match=r"Too many of the futures explode.*productivity of 4"):
        model.forecast(mode, 3000, 1000, marks=endless, random_seed=1)
    assert model.forecast(mode, 5, 50, marks=limited, random_seed=1).total.median() > 0


def test_one_placeholder_among_few_marks_is_warned_of():
    rng = np.random.default_rng(1)
    marks = np.append(rng.exponential(0.43, 299), -999)
    events = bh.Events(rng.uniform(0, 300, 300), (0, 300), mark=marks)
    constant = dict.fromkeys(("baseline", "branching", "productivity"), bh.Constant())
    with collected_findings() as caught:
        bh.Model(events, likelihood="exact", **constant).find_map()
    assert "outlying-marks" in [finding.code for finding in caught]
