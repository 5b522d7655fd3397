"""Options that are refused, and the seeds that are taken."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bayeshawkes as bh

FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
NETWORK = bh.Network(5, np.full((2, 2, 1), 2.0), 0.1)


@pytest.fixture(scope="module")
def models(events):
    return bh.Model(events, **FLAT), bh.NetworkModel(NETWORK.simulate((0, 20), 1), n_basis=2)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("cores", 0, "cores must be at least 1"),
        ("cores", -1, "cores must be at least 1"),
        ("cores", 1.5, "cores must be an integer"),
        ("target_accept", 95, "target_accept must lie between"),
        ("target_accept", 1, "target_accept must lie between"),
        ("target_accept", np.nan, "target_accept must lie between"),
        ("adaptation", "dense", "adaptation must be one of"),
        ("max_treedepth", 0, "max_treedepth must be at least 1"),
        ("maxdepth", 0, "maxdepth must be at least 1"),
        ("blocking", False, "waits for its chains"),
        ("nuts_sampler", "numpyro", "JAX"),
        ("random_seed", -1, "A seed must be"),
        ("random_seed", 0.5, "A seed must be"),
    ],
)
def test_a_bad_option_of_fit(models, name, value, message):
    for model in models:
        with pytest.raises((ValueError, TypeError), match=message):
            model.fit(**{name: value})


def test_each_adaptation_is_a_different_one(models, quick):
    fits = [
        quick(models[0], draws=5, tune=100, adaptation=name, cores=None)
        for name in ("low_rank", "diag", "draw_diag")
    ]
    assert len({float(fit.posterior["rate"].sum()) for fit in fits}) == 3


def test_no_cores_for_other_work(constant_fit):
    model, fit = constant_fit
    with pytest.raises(ValueError, match="cores must be at least 1"):
        model.simulate(fit, cores=0)
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="cores must be at least 1"):
        bh.fit_many([model.data], executor=pool, cores=0)


@pytest.mark.parametrize("likelihood", ["whittle", "exact"])
@pytest.mark.parametrize("name", ["baseline", "branching"])
def test_a_period_too_short_to_follow(events, name, likelihood):
    with pytest.raises(ValueError, match=r"period=1e-06 gives 2e\+09 cycles"):
        bh.Model(events, **{name: bh.Periodic(1e-6)}, likelihood=likelihood)


def many(model, seed):
    with ThreadPoolExecutor(1) as pool:
        options = {"draws": 5, "tune": 20, "chains": 1, "progressbar": False, **FLAT}
        return bh.fit_many([model.data], executor=pool, random_seed=seed, **options)[0].idata


def rounded_residuals(model, seed):
    rounded = bh.Events(np.floor(model.data.times * 100) / 100, (0, 2000), resolution=0.01)
    model = bh.Model(rounded, **FLAT)
    return model.residuals(model.find_map(), random_seed=seed)["residual"]


SEEDED = {
    "process": lambda m, f, s: (
        bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 50), seed=s).times
    ),
    "network": lambda m, f, s: NETWORK.simulate((0, 5), s).times,
    "fit": lambda m, f, s: m.fit(5, tune=20, random_seed=s, progressbar=False).posterior["rate"],
    "fit_many": lambda m, f, s: many(m, s).posterior["rate"],
    "simulate": lambda m, f, s: m.simulate(f, 2, random_seed=s)[1].times,
    "check": lambda m, f, s: m.predictive_check(f.copy(), 20, random_seed=s)["spectrum_median"],
    "forecast": lambda m, f, s: m.forecast(f, 50, 5, random_seed=s).counts,
    "residuals": lambda m, f, s: rounded_residuals(m, s),
}


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
@pytest.mark.parametrize("name", SEEDED)
def test_a_random_state_is_a_seed(constant_fit, name):
    state = np.random.RandomState(1)
    first, second, again = (
        SEEDED[name](*constant_fit, seed) for seed in (state, state, np.random.RandomState(1))
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, second)
