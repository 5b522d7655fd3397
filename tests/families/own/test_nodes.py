"""The three distributions take every form of a parameter, in one node."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import release_cases as records
from pytensor.graph import ancestors

import bayeshawkes as bh
from bayeshawkes._families.series.build import likelihood_for
from bayeshawkes._pymc.tensors import is_product
from tests.contract.kinds import quietly
from tests.families.own.records import LABELS, LEVELS, days, regions, terms, terms_of

pytestmark = pytest.mark.slow

KERNEL = bh.Exponential(2.0)
BRANCHING = np.array([0.3, 0.5, 0.6])
SHARED = {"branching": 0.5, "kernel": KERNEL}
COORDS = {"day": LABELS}


def wave(time):
    return 1 + 0.3 * np.sin(time / 60)


def pooling_of(model):
    return model["x"].owner.op.node.posterior.statistics.pooling


def library_terms(model, mode, own):
    """The library thins the frequencies at its mode, so give it those that the node has."""
    posterior = model._family.posterior
    if posterior.method == "whittle":
        nodes = {"nodes": own["x"].owner.op.node.posterior.approximation["nodes"]}
        parts = posterior.record, posterior.statistics, posterior.kernel, posterior.parameters
        likelihood = likelihood_for("whittle", *parts, posterior.approximation | nodes)
        posterior = replace(posterior, likelihood=likelihood)
    return posterior.pointwise_likelihood(next(posterior.values(mode)))[0]


def by_brute_force(times, end, baseline, branching, rate, start=0.0, sizes=1.0):
    """Return the log-likelihood of one trial, for a baseline of steps with equal lengths."""
    baseline, lags = np.atleast_1d(baseline), times[:, None] - times
    excitation = np.where(lags > 0, sizes * rate * np.exp(-rate * np.abs(lags)), 0).sum(axis=1)
    intensity = baseline[(times / end * len(baseline)).astype(int)] + branching * excitation
    born = np.exp(-rate * (start - times).clip(0)) - np.exp(-rate * (end - times))
    compensator = baseline.mean() * (end - start) + branching * np.sum(sizes * born)
    return np.log(intensity[times >= start]).sum() - compensator


def times_of(events, label):
    return events.times[np.asarray(events.trial) == label]


@pytest.mark.parametrize(
    ("likelihood", "in_branching", "pooling"),
    [("whittle", False, "levels"), ("whittle", True, "apart"), ("exact", True, "apart")],
)
def test_a_hand_written_hierarchy_has_the_likelihood_of_by_trial(likelihood, in_branching, pooling):
    branching = bh.ByTrial() if in_branching else bh.Constant()
    library = bh.Model(days(), baseline=bh.ByTrial(), branching=branching, likelihood=likelihood)
    mode = quietly(library.find_map)
    with pm.Model(coords=COORDS) as own:
        level = pm.LogNormal("level")
        baseline = level * pm.math.exp(pm.Normal("offset", dims="day"))
        share = pm.Uniform("share", dims="day" if in_branching else None)
        distribution = bh.HawkesWhittle if likelihood == "whittle" else bh.HawkesExact
        kernel = bh.Exponential(pm.LogNormal("rate"))
        distribution("x", days(), baseline=baseline, branching=share, kernel=kernel)
    point = {"level": 2.0, "offset": np.log(mode["baseline"].values / 2)}
    point |= {"share": mode["branching"].values, "rate": mode["rate"].values}
    assert pooling_of(own) == pooling
    np.testing.assert_allclose(terms_of(own, **point), library_terms(library, mode, own), rtol=1e-9)


@pytest.mark.parametrize("ends", [(300.0,) * 3, (300.0, 170.0, 235.0)])
@pytest.mark.parametrize("trials", ["pooled", "levels", "apart"])
def test_tables_and_functions_agree(ends, trials):
    periodogram = bh.LocalPeriodogram(days(ends), n_blocks=5, trials=trials)

    def baseline(time):
        return LEVELS[:, None] * wave(time) + BRANCHING[:, None]

    def branching(time):
        return wave(time) / 2

    time = periodogram.time
    given = [(baseline, branching), (baseline(time), branching(time))]
    by_function, by_table = (
        quietly(terms, bh.HawkesWhittle, periodogram, baseline=a, branching=b, kernel=KERNEL)
        for a, b in given
    )
    assert len(by_table) == bh.LocalPeriodogram(days(ends), n_blocks=5, trials="apart").n_blocks
    np.testing.assert_allclose(by_table, by_function)


def test_a_periodogram_that_pools_the_trials_is_made_again_for_levels():
    periodogram = bh.LocalPeriodogram(days())
    given = {"baseline": LEVELS[:, None] * wave(periodogram.time), **SHARED}
    again = terms(bh.HawkesWhittle, periodogram, **given)
    np.testing.assert_array_equal(terms(bh.HawkesWhittle, days(), **given), again)


def test_a_trial_reads_its_own_values_alone():
    periodogram = bh.LocalPeriodogram(days(), n_blocks=5, trials="apart")
    rates = bh.Exponential(np.array([1.0, 2.0, 3.0])[:, None])
    each = terms(bh.HawkesWhittle, periodogram, baseline=LEVELS, branching=BRANCHING, kernel=rates)
    for i, label in enumerate(LABELS):
        scalars = {"baseline": LEVELS[i], "branching": BRANCHING[i]}
        alike = terms(bh.HawkesWhittle, periodogram, **scalars, kernel=bh.Exponential(i + 1.0))
        own = periodogram.counts["trial"].values == label
        np.testing.assert_allclose(each[own], alike[own])


@pytest.mark.parametrize(
    ("baseline", "pooling"),
    [
        (lambda x, t: pt.as_tensor(wave(t)) * x[0], "pooled"),
        (lambda x, t: x[:, None], "levels"),
        (lambda x, t: x[:, None] * wave(t) / 2, "levels"),
        (lambda x, t: pt.exp(x[:, None] - wave(t)), "levels"),
        (lambda x, t: x[:, None] + wave(t), "apart"),
        (lambda x, t: pt.exp(x[:, None] * wave(t)), "apart"),
    ],
)
def test_spectra_are_pooled_only_for_a_factor_in_each_trial(baseline, pooling):
    with pm.Model(coords=COORDS) as own:
        level = pm.LogNormal("level", dims="day")
        bh.HawkesWhittle("x", days(), baseline=lambda t: baseline(level, t), **SHARED)
    assert pooling_of(own) == pooling


def test_a_product_is_seen_through_a_deterministic():
    with pm.Model():
        product = pm.Deterministic("x", pm.Normal("a", shape=(3, 1)) * pm.Normal("b", shape=4))
        assert is_product(product)
        assert not is_product(pm.Deterministic("y", product + 1))


@pytest.mark.remedy("ambiguous-shape")
def test_as_many_trials_as_blocks_keep_the_released_meaning_with_a_warning():
    periodogram = bh.LocalPeriodogram(days(), n_blocks=3, trials="levels")
    with pytest.warns(bh.HawkesWarning, match="as many trials as blocks"):
        plain = terms(bh.HawkesWhittle, periodogram, baseline=LEVELS, **SHARED)
    by_time, by_trial = (
        terms(bh.HawkesWhittle, periodogram, baseline=x, **SHARED)
        for x in (LEVELS[None, :], LEVELS[:, None])
    )
    np.testing.assert_array_equal(plain, by_time)
    assert by_trial.sum() > by_time.sum() + 10


@pytest.mark.parametrize(
    ("baseline", "message"),
    [
        (lambda: pm.LogNormal("a", dims="other"), r"shape \(7,\).*each of the 3 trials"),
        (lambda: np.ones((2, 1)), r"shape \(2, 1\)"),
        (lambda: np.ones((3, 1, 1)), r"shape \(3, 1, 1\)"),
        (lambda: lambda t: np.ones((len(t), 3)), "with time last"),
        (lambda: lambda t: -t, "zero or positive"),
    ],
)
def test_a_wrong_form_is_refused(baseline, message):
    with pm.Model(coords={"other": range(7)}), pytest.raises(ValueError, match=message):
        bh.HawkesWhittle("x", days(), baseline=baseline(), **SHARED)


def test_the_graph_does_not_grow_with_the_trials():
    def size(n_trials):
        trials = bh.Events(
            [records.events(60.0, i).times for i in range(n_trials)], (0, 60), trial=True
        )
        with pm.Model() as own:
            level, share = (pm.Beta(name, 2, 2, shape=(n_trials, 1)) for name in "ab")
            quietly(bh.HawkesWhittle, "x", trials, baseline=level, branching=share, kernel=KERNEL)
        return sum(x.owner is not None for x in ancestors([own.logp()]))

    assert size(2) == size(30)


def test_the_exact_likelihood_by_trial_and_block_is_that_of_brute_force():
    events, rates = days(), np.array([1.0, 2.0, 3.0])
    baseline = LEVELS[:, None] * wave(bh.LocalPeriodogram(events).time)
    given = {"baseline": baseline, "branching": BRANCHING, "kernel": bh.Exponential(rates)}
    expected = [
        by_brute_force(times_of(events, label), 300, baseline[i], BRANCHING[i], rates[i])
        for i, label in enumerate(LABELS)
    ]
    np.testing.assert_allclose(terms(bh.HawkesExact, events, **given).sum(), sum(expected))


def test_the_exact_likelihood_takes_marks_history_and_branching_past_one():
    events = records.marked(200.0)
    with pm.Model() as own:
        given = {"baseline": 0.4, "branching": 1.1, "kernel": KERNEL, "supercritical": True}
        bh.HawkesExact("x", events, **given, productivity=pm.Normal("slope"), start=50)
    slope = own["x"].owner.op.node.posterior.approximation["exponents"].item() + 0.1
    sizes = np.exp(slope * events.mark) / np.exp(slope * events.mark).mean()
    expected = by_brute_force(events.times, 200, 0.4, 1.1, 2.0, 50, sizes)
    np.testing.assert_allclose(terms_of(own, slope=slope).sum(), expected, atol=0.01)


def test_the_gradient_reaches_each_trial():
    with pm.Model(coords=COORDS) as own:
        level = pm.LogNormal("level", dims="day")
        x = bh.HawkesWhittle("x", days(), baseline=lambda t: level[:, None] * wave(t), **SHARED)
    total = pm.logp(x, own.rvs_to_values[x]).sum()
    both = pytensor.function([level], [total, pytensor.grad(total, level)], mode="FAST_COMPILE")
    differences = [both(LEVELS + step)[0] - both(LEVELS - step)[0] for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(both(LEVELS)[1], np.divide(differences, 2e-6), rtol=1e-4)


def test_pymc_draws_from_a_node_whose_trials_have_levels():
    with pm.Model() as own:
        x = bh.HawkesWhittle("x", days(), baseline=LEVELS, **SHARED)
    counts = pm.draw(x, 20, random_seed=1, mode="FAST_COMPILE")[..., 0].sum(axis=1)
    assert pooling_of(own) == "levels"
    assert counts.mean() == pytest.approx(600 * LEVELS.sum(), rel=0.05)


def test_the_renewal_likelihood_by_trial_is_that_of_separate_nodes():
    counts, kernel = regions(), bh.Discrete([0, 0.5, 0.3, 0.2])
    branching = 2 * BRANCHING[:, None] * wave(np.arange(40.0))
    given = {"baseline": LEVELS, "branching": branching, "dispersion": 10 * LEVELS}
    given |= {"initial_rate": 3 * LEVELS}
    separate = [
        terms(
            bh.HawkesRenewal, bh.Counts(row), kernel=kernel, **{n: x[i] for n, x in given.items()}
        )
        for i, row in enumerate(counts.counts)
    ]
    together = terms(bh.HawkesRenewal, counts, kernel=kernel, **given)
    np.testing.assert_allclose(together, np.concatenate(separate))
    with pytest.raises(bh.UnsupportedError, match="initial_rate cannot change over time"):
        terms(bh.HawkesRenewal, counts, kernel=kernel, **given | {"initial_rate": branching})


def test_a_fast_baseline_is_followed_within_the_blocks():
    def cycle(time):
        return np.exp(0.8 * np.sin(2 * np.pi * time / 10))

    events = bh.Process(cycle, 0.5, KERNEL).simulate((0, 2000), random_seed=1)
    library = quietly(bh.Model, events, baseline=bh.Periodic(10, 1), **SHARED)
    mode = quietly(library.find_map)

    def baseline(time):
        return library.curves(mode, time)["baseline"].values

    with pm.Model() as own:
        bh.HawkesWhittle("x", library.periodogram, baseline=baseline, **SHARED, time_step=0.5)
    at_centres = terms(bh.HawkesWhittle, library.periodogram, baseline=baseline, **SHARED).sum()
    expected = library_terms(library, mode, own).sum()
    assert abs(terms_of(own).sum() - expected) < 1
    assert at_centres < expected - 100


PIECES = {
    "flexible": lambda: bh.Model(records.events(1000.0), kernel=bh.Flexible()),
    "levels": lambda: bh.Model(days(), baseline=bh.Spline(5) + bh.ByTrial()),
    "curves": lambda: bh.Model(
        days(),
        baseline=bh.ByTrial(bh.Spline(4)) + bh.Covariate(LEVELS, by_trial=True),
        branching=bh.Periodic(300),
        kernel=bh.Exponential(bh.ByTrial()),
    ),
    "exact": lambda: bh.Model(days(), baseline=bh.Periodic(30) + bh.ByTrial(), likelihood="exact"),
    "renewal": lambda: bh.Model(
        regions(),
        branching=bh.Spline() + bh.ByTrial(),
        kernel=bh.Discrete([0, 0.5, 0.3, 0.2]),
        likelihood="renewal",
    ),
}


@pytest.mark.parametrize("name", PIECES)
def test_all_of_a_models_pieces_make_that_model(name):
    library = quietly(PIECES[name])
    distribution = {"exact": bh.HawkesExact, "renewal": bh.HawkesRenewal}.get(
        name, bh.HawkesWhittle
    )
    names = [
        "baseline",
        "branching",
        "kernel",
        *["dispersion", "initial_rate"] * (name == "renewal"),
    ]
    with pm.Model() as own:
        distribution("x", library.data, **{n: library.pymc_prior(n) for n in names})
    mode, written_out = quietly(library.find_map), library.pymc_model
    point = {rv.name: mode[rv.name].values for rv in own.free_RVs}
    assert set(point) == {rv.name for rv in written_out.free_RVs}
    np.testing.assert_allclose(terms_of(own, **point), library_terms(library, mode, own), rtol=1e-9)
    for key in point:
        ours, theirs = (
            pm.logp(model[key], point[key]).eval(
                {model[n]: x for n, x in point.items()},
                mode="FAST_COMPILE",
                on_unused_input="ignore",
            )
            for model in (own, written_out)
        )
        np.testing.assert_allclose(ours, theirs)


def test_a_piece_is_added_twice_in_nested_models_and_a_wrong_name_is_refused():
    small, large = (bh.Model(days(), baseline=bh.Spline(n) + bh.ByTrial()) for n in (4, 6))
    with pm.Model() as own:
        for name, library in {"a": small, "b": large}.items():
            with pm.Model(name):
                assert library.pymc_prior("baseline")([1, 2]).type.shape == (3, 2)
        with pytest.raises(ValueError, match="'kernel'"):
            small.pymc_prior("rate")
    assert own["b::baseline_spline_raw"].type.shape > own["a::baseline_spline_raw"].type.shape


def test_a_fast_piece_inside_a_function_is_warned_of():
    library = quietly(bh.Model, days(), branching=bh.Periodic(5))
    with pm.Model():
        curve = library.pymc_prior("branching")
        given = {"baseline": 1, "branching": lambda t: curve(t) / 2, "kernel": KERNEL}
        with pytest.warns(bh.HawkesWarning, match="branching changes within"):
            bh.HawkesWhittle("x", days(), **given)
