import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from bayeshawkes._lasso import gram
from bayeshawkes._lasso.dictionary import Dictionary
from tests.lasso.reference import STEPS, TRUTH, features, quadrature


@pytest.fixture(scope="module")
def spikes():
    return TRUTH.simulate((0, 40), seed=1)


@pytest.mark.parametrize(
    ("name", "size"), [("histogram", 4), ("haar", 4), ("fourier", 4), ("fourier", 5)]
)
def test_the_contrast_matches_its_definition(name, size):
    events, dictionary = TRUTH.simulate((0, 1), seed=1), Dictionary(name, size, 0.04)
    terms, (time, weights) = gram.contrast(events._record, dictionary), quadrature(events, 14)
    x = features(events, dictionary, time)
    np.testing.assert_allclose(terms.gram, x.T @ (weights[:, None] * x), atol=1e-8)
    np.testing.assert_allclose(
        terms.peak, np.abs(x).max(0), rtol=0.03 if name == "fourier" else 1e-9
    )
    x = features(events, dictionary, (own := events.select("b").times)[own > 0.04])
    np.testing.assert_allclose(
        [terms.sums[1], terms.squares[1]], [x.sum(0), (x**2).sum(0)], atol=1e-8
    )
    np.testing.assert_allclose(
        dictionary.table.T @ dictionary.table * 2 * dictionary.lags[0], np.eye(size), atol=1e-12
    )


def theorem_2(terms, x, mu, epsilon):
    phi = np.exp(mu) - mu - 1
    v = mu / (mu - phi) * terms.squares + terms.peak**2 * x / (mu - phi)
    return np.sqrt(2 * (1 + epsilon) * v * x) + terms.peak * x / 3


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, lambda terms: np.sqrt(6 * terms.squares) + terms.peak),
        ({"weights": "full"}, lambda terms: theorem_2(terms, 3, 0.5, 0.1)),
        ({"weights": "full", "mu": 1.1, "epsilon": 2}, lambda terms: theorem_2(terms, 3, 1.1, 2)),
    ],
)
def test_the_lasso_meets_its_optimality_conditions(spikes, options, weights):
    result = bh.lasso(spikes, support=0.04, n_basis=4, x=3, refit=False, **options)
    terms = gram.contrast(spikes._record, Dictionary("histogram", 4, 0.04))
    a = np.column_stack([result.baseline, 0.1 * result.interactions.values.reshape(3, -1)])
    slope, bound = terms.sums - a @ terms.gram, weights(terms)
    assert a[:, 1:].any()
    np.testing.assert_allclose(slope[a != 0], (np.sign(a) * bound)[a != 0], rtol=1e-5)
    assert np.all(np.abs(slope[a == 0]) <= bound[a == 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "full", "mu": 1.26}, "below 1.256"),
        ({"weights": "full", "epsilon": 0}, "epsilon must be positive"),
        ({"mu": 0.5}, "belongs to weights='full'"),
    ],
)
def test_the_constants_of_the_full_weights_are_checked(spikes, options, message):
    for estimator, events in [(bh.lasso, spikes), (bh.lasso_intensity, spikes.select("a"))]:
        with pytest.raises(ValueError, match=message):
            estimator(events, **options)


def short_record(seed, height=25):
    """Two seconds of the paper's Experiment 3."""
    steps = np.zeros((8, 8, 4))
    steps[[0, 0, 1, 2, 2, 4, 5, 6, 7], [1, 2, 1, 0, 1, 7, 4, 5, 6], :2] = height
    return bh.Network(45 - height, steps, 0.04).simulate((-0.04, 2), seed)


@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
def test_short_records_give_their_groups_as_often_as_in_the_paper_and_few_false_edges():
    real, null = (
        [bh.lasso(short_record(seed, height), support=0.04, n_basis=4) for seed in range(60)]
        for height in (25, 0)
    )
    assert np.mean([r.groups == [[0, 1, 2], [3], [4, 5, 6, 7]] for r in real]) > 0.32
    assert np.mean([r.adjacency.any() for r in null]) < 0.15


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.integers(0, 100))
def test_the_lowered_x_is_free_of_the_unit(scale, seed):
    events = short_record(seed)
    scaled = bh.Events(events.times * scale, (-0.04 * scale, 2 * scale), channel=events.channel)
    with collected_findings():
        first = bh.lasso(events, support=0.04, n_basis=4)
        second = bh.lasso(scaled, support=0.04 * scale, n_basis=4)
    assert second.x == pytest.approx(first.x)
    np.testing.assert_allclose(second.interactions.values * scale, first.interactions, atol=1e-5)


def test_edges_beyond_those_of_the_safe_x_are_marked_tentative():
    with collected_findings():
        default, safe = (
            bh.lasso(short_record(0), support=0.04, n_basis=4, x=x)
            for x in (None, np.log(8 * 33 * 2 / 0.04))
        )
    np.testing.assert_array_equal(default.tentative, default.adjacency & ~safe.adjacency)
    assert f"{int(default.tentative.sum())} of them tentative" in repr(default)
    assert "tentative" not in repr(safe)


def test_a_larger_gamma_gives_a_short_record_fewer_edges():
    with collected_findings():
        fits = [bh.lasso(short_record(0), support=0.04, n_basis=4, gamma=g) for g in (0.2, 1, 3)]
    assert np.all(np.diff([fit.adjacency.sum() for fit in fits]) < 0)


@pytest.mark.parametrize("dictionary", ["histogram", "haar", "fourier"])
@pytest.mark.parametrize("weights", ["bernstein", "adaptive"])
def test_the_lasso_finds_the_graph(spikes, dictionary, weights):
    result = bh.lasso(spikes, support=0.04, n_basis=4, dictionary=dictionary, weights=weights)
    assert np.array_equal(result.adjacency, STEPS.any(axis=2))
    assert result.groups == [["a", "b"], ["$c^$"]]
    assert result.interactions.sel(target="b", source="b")[0] < 0
    if dictionary == "histogram":
        np.testing.assert_allclose(result.interactions, STEPS, atol=12)
        assert result.spectral_radius == pytest.approx(TRUTH.spectral_radius, abs=0.07)


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.sampled_from(["bernstein", "adaptive"]))
def test_the_unit_does_not_change_the_graph(spikes, scale, weights):
    times = spikes.times.round(3)
    first, second = (
        bh.lasso(
            bh.Events(times * s, (0, 40 * s), channel=spikes.channel),
            support=0.04 * s,
            n_basis=4,
            gamma=0.2,
            weights=weights,
        )
        for s in (1, scale)
    )
    np.testing.assert_allclose(
        second.interactions.values * scale, first.interactions.values, atol=1e-5
    )


def test_trials_add_up_and_an_empty_channel_stays_empty(spikes):
    channel = pd.Categorical(spikes.channel, [*spikes.channels, "silent"])
    events = bh.Events(spikes.times % 4, (0, 4), trial=spikes.times // 4, channel=channel)
    result = bh.lasso(events, support=0.04, n_basis=4)
    assert np.array_equal(result.adjacency, np.pad(STEPS.any(axis=2), (0, 1)))
    assert result.baseline.sel(target="silent") == 0


def test_poisson_and_aalen_models():
    rng = np.random.default_rng(1)
    process = bh.Process(lambda t: np.where(t < 0.25, 30, 10), 0, bh.Exponential(1))
    runs = [process.simulate((0, 1), seed).times for seed in range(200)]
    trials = bh.Events(
        np.concatenate(runs), (0, 1), trial=np.repeat(range(200), list(map(len, runs)))
    )
    intensity = bh.lasso_intensity(trials)
    np.testing.assert_allclose(intensity, process.mean_density(intensity.time), rtol=0.1)

    dose, censored = rng.random(3000), rng.uniform(0.5, 2, 3000).clip(max=1)
    death = rng.exponential(1 / np.where(dose > 0.5, 3, 1))
    windows = {i: (0, end) for i, end in enumerate(np.minimum(death, censored))}
    died = np.flatnonzero(death < censored)
    hazard = bh.lasso_intensity(
        bh.Events(death[died], windows, trial=died), n_basis=4, covariate=dose
    )
    np.testing.assert_allclose(hazard, np.tile([1, 1, 3, 3], (4, 1)), rtol=0.15)


@pytest.fixture(scope="module")
def independent():
    rng = np.random.default_rng(1)
    return rng.uniform(0, 5000, 3000), rng.integers(0, 3, 3000)


def test_rounded_times_get_whole_steps_or_a_warning(independent):
    times, channel = independent
    events = bh.Events(np.floor(times), (0, 5000), channel=channel)
    result = bh.lasso(events)
    assert not result.adjacency.any()
    assert result.interactions["lag"][0] == 0.5
    with pytest.warns(bh.HawkesWarning, match="cut unevenly"):
        bh.lasso(events, support=4)


def test_edges_that_stand_in_for_the_baseline_are_reported(independent):
    times, channel = independent
    with pytest.warns(bh.HawkesWarning) as caught:
        bh.lasso(bh.Events(times, channel=channel), support=200, n_basis=4)
    assert "stand in for the baseline" in str(caught[0].message)
