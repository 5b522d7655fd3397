"""A trace of one's own PyMC model gets the results of any other fit."""

import pickle
from functools import cache

import numpy as np
import pymc as pm
import pytest
import release_cases as records
import xarray as xr
from scipy.special import expit, logit

import bayeshawkes as bh
from bayeshawkes._compat import groups_of, make_fit
from tests.contract.kinds import quietly
from tests.contract.test_verbs import NO_EVENT_TIMES, PLAIN, check_refusal, same
from tests.contract.verbs import MODEL_VERBS, VERBS
from tests.families.own.records import LABELS, LEVELS, days, regions

pytestmark = pytest.mark.slow

KERNEL = bh.Exponential(2.0)


def hierarchy(distribution=bh.HawkesWhittle, data=None, link=pm.math.sigmoid):
    """Return a model whose names clash with the library's, and whose priors lie at the truth."""
    with pm.Model(coords={"time": LABELS}) as own:
        level = pm.LogNormal("branching", np.log(LEVELS), 0.05, dims="time")
        slope = pm.Normal("trial", 0, 0.05)
        share = pm.Deterministic("baseline", link(pm.Normal("z", 0, 0.1, dims="time")))
        distribution(
            "x",
            days() if data is None else data,
            baseline=lambda t: level[:, None] * pm.math.exp(slope * t / 300),
            branching=share,
            kernel=bh.Exponential(pm.LogNormal("decay", np.log(2), 0.05)),
        )
    return own


def steps():
    periodogram = bh.LocalPeriodogram(records.events(1000.0))
    with pm.Model() as own:
        branching = pm.Beta("share", 200, 200, shape=2)[(periodogram.time > 500).astype(int)]
        kernel = bh.Flexible(weights=pm.LogNormal("w", shape=6), shortest=0.1, longest=3)
        bh.HawkesWhittle("x", periodogram, baseline=0.5, branching=branching, kernel=kernel)
    return own


def outbreaks():
    with pm.Model() as own:
        growth = pm.LogNormal("growth", 0, 0.05, shape=(3, 1))
        bh.HawkesRenewal(
            "x",
            regions(),
            baseline=LEVELS,
            branching=lambda t: growth * (1.2 - t / 100),
            kernel=bh.Discrete([0, 0.5, 0.3, 0.2]),
            dispersion=pm.LogNormal("size", 3, 0.1),
        )
    return own


KINDS = {
    "whittle": hierarchy,
    "exact": lambda: hierarchy(bh.HawkesExact),
    "steps": steps,
    "renewal": outbreaks,
}


def trace_of(own, size=20):
    """Stand in for ``pm.sample``, with draws from the prior."""
    names = [x.name for x in (*own.free_RVs, *own.deterministics)]
    options = {"random_seed": 1, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    groups = groups_of(pm.sample_prior_predictive(size, own, names, **options))
    return make_fit({"posterior": groups["prior"], "observed_data": groups["observed_data"]})


@cache
def fitted(kind):
    own = KINDS[kind]()
    return bh.Model.from_pymc(own), trace_of(own)


@pytest.mark.parametrize("kind", KINDS)
def test_each_verb_gives_a_result_or_a_refusal(kind):
    """As in the contract, with the same verbs."""
    model, trace = fitted(kind)
    plot_curves = {"plot_curves": lambda model, fit: bh.plot_curves(model.curves(fit))}
    refused = set()
    for name, verb in (VERBS | MODEL_VERBS | plot_curves).items():
        try:
            assert quietly(verb, model, make_fit(groups_of(trace))) is not None
        except bh.UnsupportedError as refusal:
            check_refusal(refusal)
            refused.add(name)
    unobserved = {"completeness", "nowcast", "plot_nowcast", "find_map"}
    assert refused == PLAIN | unobserved | (NO_EVENT_TIMES if kind == "renewal" else set())


@pytest.mark.parametrize("kind", KINDS)
def test_a_kept_model_gives_the_same_results(kind, tmp_path):
    model, trace = fitted(kind)
    before = set(trace.posterior.data_vars)
    with pytest.warns(bh.HawkesWarning, match="cannot be fitted again"):
        model.save(tmp_path / "fit.nc", trace)
    assert set(trace.posterior.data_vars) == before
    loaded, saved = bh.load(tmp_path / "fit.nc")
    loaded.save(tmp_path / "again.nc", saved)
    unpickled = pickle.loads(pickle.dumps(model))
    for again, fit in [(loaded, saved), bh.load(tmp_path / "again.nc"), (unpickled, trace)]:
        assert repr(again).startswith(repr(model))
        assert again.summary(fit).equals(model.summary(trace))
        assert again.findings(fit) == model.findings(trace)
        for verb in (VERBS["score"], VERBS["forecast"], MODEL_VERBS["residuals"]):
            assert same(quietly(verb, again, fit), quietly(verb, model, trace))
    assert set(unpickled.pymc_model.named_vars) == set(model.pymc_model.named_vars)
    for work in (loaded.fit, loaded.simulate, lambda: loaded.pymc_model):
        with pytest.raises(ValueError, match="saved as text only"):
            work()
    with pytest.raises(ValueError, match="reads only the fit that was saved"):
        loaded.summary(trace)


def test_the_curves_are_the_users_formulas():
    model, trace = fitted("whittle")
    given, time = trace.posterior, np.array([0, 100.5, 300])
    curves = model.curves(trace, time)
    growth = np.exp(given["trial"].values[..., None, None] * time / 300)
    assert curves["trial"].values.tolist() == LABELS
    np.testing.assert_allclose(curves["baseline"], given["branching"].values[..., None] * growth)
    np.testing.assert_allclose(curves["branching"], given["baseline"])
    np.testing.assert_allclose(curves["rate"], given["decay"])
    population = expit(logit(given["baseline"].values).mean(axis=-1))
    np.testing.assert_allclose(curves["branching_population"], population)
    one = model.curves(trace, time, trial="tue")
    np.testing.assert_allclose(one["baseline"], curves["baseline"].sel(trial="tue"))
    assert set(model.summary(trace)["trial"].dropna()) == {"population", *LABELS}


def test_values_for_the_blocks_are_steps():
    model, trace = fitted("steps")
    curves = model.curves(trace, [0, 450, 550, 1000])
    np.testing.assert_allclose(curves["branching"], trace.posterior["share"].values.repeat(2, -1))
    weights = trace.posterior["w"].values
    np.testing.assert_allclose(curves["weights"], weights / weights.sum(-1, keepdims=True))


def test_the_spectrum_and_the_replicates_are_those_of_the_trial():
    model, trace = fitted("exact")
    first = trace.posterior.isel(chain=0, draw=0)
    truth = bh.Process(
        *(first[name].values[2] for name in ("branching", "baseline")),
        bh.Exponential(first["decay"].item()),
    )
    spectrum = model.spectrum(trace, 0, [0.5, 2], trial="wed").isel(chain=0, draw=0)
    np.testing.assert_allclose(spectrum, truth.spectrum(0, [0.5, 2]))
    replicates = model.simulate(trace, 20, random_seed=1)
    counts = [[np.sum(np.asarray(x.trial) == label) for label in LABELS] for x in replicates]
    np.testing.assert_allclose(np.mean(counts, axis=0), 600 * LEVELS, rtol=0.1)


def test_what_only_the_users_model_knows_is_refused_or_warned_of():
    model, trace = fitted("whittle")
    with pytest.raises(bh.UnsupportedError, match="A new trial needs the hierarchy"):
        model.curves(trace, trial="new")
    with pytest.raises(bh.UnsupportedError, match="A new trial needs the hierarchy"):
        model.score(trace, bh.Events([records.events(300.0).times] * 2, (0, 300), trial=True))
    with pytest.warns(bh.HawkesWarning, match="curve of baseline is known until 300"):
        model.forecast(trace, 10, 5, trial="mon")


def test_pieces_that_are_passed_on_give_the_librarys_own_results(tmp_path):
    rain = bh.Covariate(np.arange(10) % 3, np.arange(10) * 30.0, name="rain")
    library = quietly(bh.Model, days(), baseline=rain + bh.ByTrial(), likelihood="exact")
    with pm.Model() as own, pm.Model("site"):
        given = {name: library.pymc_prior(name) for name in ("baseline", "branching", "kernel")}
        bh.HawkesExact("x", days(), **given)
    model, mode = bh.Model.from_pymc(own), quietly(library.find_map)
    trace = xr.Dataset({rv.name: mode[rv.name.removeprefix("site::")] for rv in own.free_RVs})
    quietly(model.save, tmp_path / "fit.nc", trace)
    for ours, fit in [(model, trace), bh.load(tmp_path / "fit.nc")]:
        np.testing.assert_allclose(ours.summary(fit)["mean"], library.summary(mode)["mean"])
        xr.testing.assert_allclose(ours.curves(fit, trial="new"), library.curves(mode, trial="new"))
        assert same(*(quietly(VERBS["forecast"], *pair) for pair in [(ours, fit), (library, mode)]))


def test_a_model_that_pymc_has_transformed_is_followed():
    model, trace = fitted("whittle")
    held = bh.Model.from_pymc(pm.do(model.pymc_model, {"decay": 3.0}))
    seen = bh.Model.from_pymc(pm.observe(model.pymc_model, {"decay": 4.0}))
    assert [np.unique(x.curves(trace)["rate"]).item() for x in (held, seen)] == [3, 4]


def test_a_trace_of_another_model_is_refused():
    model, trace = fitted("whittle")
    others = {
        "holds no 'branching'": fitted("steps")[1],
        "has the shape": trace.posterior.isel(time=[0, 1]),
        "does not follow from": trace_of(hierarchy(link=lambda z: 0.4 + z / 10)),
        "a fit of other data": trace_of(hierarchy(data=days((300.0, 170.0, 235.0)))),
        "is a fit of": quietly(bh.Model(days()).find_map),
    }
    for message, other in others.items():
        with pytest.raises(ValueError, match=message):
            model.summary(other)


def test_a_model_that_cannot_work_is_refused():
    given = {"baseline": 1, "kernel": KERNEL}
    with pytest.raises(TypeError, match=r"takes a pm\.Model"):
        bh.Model.from_pymc(days())
    with pm.Model() as own:
        share = pm.Uniform("share", 0, 0.4)
        with pytest.raises(ValueError, match="no Hawkes node"):
            bh.Model.from_pymc(own)
        bh.HawkesWhittle("a", days(), branching=share, **given)
        bh.HawkesWhittle("b", days(), branching=0.5, **given)
        bh.HawkesWhittle("c", records.channels(1000.0), branching=share, **given)
        pm.Potential("pull", -share)
    for name, message in {None: "3 Hawkes nodes", "b": "free variable", "c": "channels"}.items():
        with pytest.raises(ValueError, match=message):
            bh.Model.from_pymc(own, name=name)
    with pytest.raises(bh.UnsupportedError, match="Potential"):
        bh.Model.from_pymc(own, name="a").simulate()


# PyTensor silences this itself, but pytest resets its filter.
@pytest.mark.filterwarnings("ignore:.*is faster on contiguous arrays")
def test_fit_samples_the_users_model_and_agrees_with_the_library():
    library = bh.Model(days(), baseline=bh.ByTrial(), branching=bh.Constant())
    with pm.Model() as own:
        given = {"baseline": library.pymc_prior("baseline"), "kernel": library.pymc_prior("kernel")}
        bh.HawkesWhittle("x", days(), branching=pm.Beta("share", 0.5, 1), **given)
    model, options = bh.Model.from_pymc(own), {"random_seed": 1, "progressbar": False}
    fit, expected = model.fit(**options), library.fit(**options)
    assert model.pymc_model is own
    assert [x.code for x in model.findings(fit)] == [x.code for x in library.findings(expected)]
    ours, theirs = model.summary(fit), library.summary(expected)
    assert (abs(ours["median"] - theirs["median"]) < 0.15 * theirs["sd"]).all()
    ours, theirs = (groups_of(x)["log_likelihood"] for x in (fit, expected))
    assert ours.attrs["fingerprint"] == theirs.attrs["fingerprint"]
    totals = [x["periodogram"].sum("periodogram_block").mean() for x in (ours, theirs)]
    assert abs(totals[0] - totals[1]) < 0.3
