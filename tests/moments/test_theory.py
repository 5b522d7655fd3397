"""The Laplace functional, cumulants, the exact mean density and the second moments of counts."""

import generators as made
import numpy as np
import pytest
import references
import theory
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._findings import Option
from bayeshawkes._moments.reach import surroundings

STEADY = bh.Process(1.0, 0.5, bh.Exponential(2.0))
VARYING = bh.Process(theory.baseline, theory.branching, bh.Exponential(2.0))
MARKED = bh.Process(1, 0.5, bh.Exponential(2.0), productivity=1.0, marks=stats.expon(scale=0.3))


def test_a_long_count_is_a_poisson_number_of_borel_clusters(kernel):
    assert np.abs(theory.borel_errors(kernel, 0.7)).max() < 1e-4


def test_without_branching_they_are_campbells():
    process, t = bh.Process(theory.baseline, 0, bh.Exponential(1)), np.linspace(0, 8, 20_001)
    powers = [*(np.cos(t) ** n for n in range(1, 7)), np.expm1(np.cos(t))]
    expected = np.trapezoid(theory.baseline(t) * powers, t)
    np.testing.assert_allclose(process.cumulants(np.cos, (0, 8), 6), expected[:6], rtol=1e-3)
    value = process.laplace_functional(np.cos, (0, 8), log=True)
    assert value == pytest.approx(expected[6], rel=1e-3)


@pytest.mark.parametrize(("rate", "z"), [(0.5, -1), (5, 0.05)])
def test_varying_curves_match_the_differential_equations(rate, z):
    truth = references.Markov(theory.baseline, theory.branching, rate, -40 / rate)
    assert np.abs(theory.markov_errors(truth, z)).max() < 1e-3


@pytest.mark.parametrize("name", theory.DRIFTING)
def test_a_drifting_kernel_matches_an_independent_simulation(name):
    assert theory.simulated(name, 30_000).loc["z"].abs().max() < 3.5


def test_a_window_and_a_burn_in_are_those_of_simulate():
    def held(curve):
        return lambda t: curve(np.clip(t, 1, 9))

    process = bh.Process(theory.baseline, theory.branching, bh.Exponential(0.5))
    for burn_in in (0, 2, None):
        start = -80 if burn_in is None else 1 - burn_in
        truth = references.Markov(held(theory.baseline), held(theory.branching), 0.5, start)
        ours = process.cumulants(np.cos, (2, 5), window=(1, 9), burn_in=burn_in)
        np.testing.assert_allclose(ours, truth.cumulants(np.cos, (2, 5)), rtol=1e-3)
        time = np.array([1.0, 2.0, 9.0])
        density = process.exact_mean_density(time, (1, 9), burn_in=burn_in)
        np.testing.assert_allclose(density, truth.mean_density(time), rtol=1e-3)


def test_the_mean_density_relaxes_after_a_step():
    process = bh.Process(lambda t: 1 + 2.0 * (t >= 3), 0.8, bh.Exponential(2))
    time = np.array([2.9, 3.001, 4, 10, 30])
    expected = 5 + (time > 3) * (10 - 8 * np.exp(-0.4 * (time - 3)))
    np.testing.assert_allclose(process.exact_mean_density(time), expected, rtol=1e-3)
    assert process.exact_mean_density(4.0).shape == ()


def test_minus_infinity_gives_the_chance_of_no_event():
    # With no history, the first event has no parent.
    assert STEADY.laplace_functional(-np.inf, (0, 3), burn_in=0) == pytest.approx(np.exp(-3), 1e-3)
    truth = references.Markov(1.0, 0.5, 2.0, -40).log_laplace(-np.inf, (0, 3))
    assert STEADY.laplace_functional(-np.inf, (0, 3), log=True) == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(("make", "order"), [(theory.example_1, 1), (theory.cusp, 0.5)])
def test_the_local_approximation_improves_at_the_papers_rate(make, order):
    short, long = (theory.local_errors(make, bh.Exponential, length) for length in (2e3, 2e4))
    np.testing.assert_allclose(np.log10(short / long), order, atol=0.05)


@settings(max_examples=5)
@given(st.floats(1e-4, 1e4), st.floats(-1e5, 1e5), st.floats(0.01, 20))
def test_unit_origin_and_a_wider_support_do_not_matter(scale, shift, margin):
    def moved(curve, power=0):
        return lambda t: curve(t / scale - shift) / scale**power

    process = bh.Process(
        moved(theory.baseline, 1), moved(theory.branching), bh.Exponential(2 / scale)
    )
    support = scale * (shift + np.array([-margin, 8 + margin]))
    expected = VARYING.cumulants(theory.bump, (0, 8))
    np.testing.assert_allclose(process.cumulants(moved(theory.bump), support), expected, rtol=1e-3)


@settings(max_examples=5)
@given(st.floats(0, 0.9), st.floats(0.05, 50), st.floats(0.1, 3))
def test_the_cumulants_are_the_series_of_the_functional(branching, rate, frequency):
    process = bh.Process(theory.baseline, branching, bh.Exponential(rate))

    def f(t):
        return -0.02 * (1 - branching) ** 2 * (1 + np.cos(frequency * t))

    series = process.cumulants(f, (0, 5)).values @ [1, 1 / 2, 1 / 6, 1 / 24]
    log = process.laplace_functional(f, (0, 5), log=True)
    assert log == pytest.approx(series, rel=1e-3)


def test_divergence_and_overflow_are_told_apart():
    edge = 0.5 - 1 - np.log(0.5)
    log = STEADY.laplace_functional(0.98 * edge, (0, 1e6), log=True)
    assert log == pytest.approx(1e6 * references.borel_growth(0.5, 0.98 * edge), rel=1e-3)
    with pytest.raises(ValueError, match="diverges"):
        STEADY.laplace_functional(1.02 * edge, (0, 1e6), log=True)
    with pytest.raises(ValueError, match="pass log=True"):
        STEADY.laplace_functional(0.1, (0, 1e6))
    # Few clusters fit into a short window, so there f may pass that edge.
    truth = references.Markov(1.0, 0.5, 2.0, -40).log_laplace(0.5, (0, 1))
    assert STEADY.laplace_functional(0.5, (0, 1), log=True) == pytest.approx(truth, rel=1e-3)


@pytest.mark.remedy("curves-held")
def test_curves_that_cannot_be_followed_back_are_held_with_a_warning():
    ramp = bh.Process(np.sqrt, 0.5, bh.Exponential(1))
    with pytest.warns(bh.HawkesWarning, match="Pass window="):
        held = ramp.cumulants(1, (0, 5))
    np.testing.assert_array_equal(held, ramp.cumulants(1, (0, 5), window=(0, 5)))
    # These fail too, but further back than matters.
    curves = (1, lambda t: 0.2 + 0.012 * t)
    np.testing.assert_allclose(
        bh.Process(*curves, bh.Exponential(1)).cumulants(1, (10, 20)),
        references.Markov(*curves, 1, -16).cumulants(1, (10, 20)),
        rtol=1e-3,
    )
    heavy = bh.Process(lambda t: 2 + np.sin(t / 50), 0.5, bh.PowerLaw(0.4, 0.1))
    with pytest.warns(bh.HawkesWarning, match="have a parent beyond"):
        heavy.exact_mean_density([0, 5])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: STEADY.cumulants("one", (0, 1)), TypeError, "f must be a number"),
        (lambda: STEADY.cumulants(lambda t: 1j * t, (0, 1)), TypeError, "one real number"),
        (lambda: STEADY.cumulants(-np.inf, (0, 1)), ValueError, "f must be finite"),
        (lambda: STEADY.cumulants(lambda t: max(t, 0), (0, 1)), TypeError, "numpy.vectorize"),
        (lambda: STEADY.cumulants(1, (0, 1e-9)), ValueError, "too short to resolve"),
        (lambda: STEADY.cumulants(1, (1, 0)), ValueError, "support must be"),
        (lambda: STEADY.cumulants(1, (0, 1), order=0), ValueError, "order"),
        (lambda: STEADY.cumulants(1, (0, 2), window=(0, 1)), ValueError, "beyond window"),
        (lambda: STEADY.exact_mean_density(1, burn_in=0), ValueError, "pass window too"),
        (lambda: STEADY.autocovariance(0, 0.5, bin_size=1), ValueError, "whole number"),
        (lambda: MARKED.laplace_functional(-1, (0, 1)), ValueError, "without marks"),
        (lambda: MARKED.autocovariance(0, 0, bin_size=1), ValueError, "without marks"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@settings(max_examples=15)
@given(st.floats(0.01, 0.98), st.floats(-3, 3), st.floats(0.1, 10))
def test_the_autocovariance_is_hawkess(branching, decades, size):
    rate, lag = 10**decades, np.array([-3, 0, 1, 2, 10, 1000])
    ours = bh.Process(1, branching, bh.Exponential(rate)).autocovariance(0, lag, bin_size=size)
    truth = references.exponential_autocovariance(branching, rate, size, lag)
    np.testing.assert_allclose(ours, truth, atol=2e-3 * truth[1])


def test_the_spectrum_and_the_recursion_give_one_autocovariance(kernel):
    process = bh.Process(1, 0.6, kernel)
    one, two = (float(process.cumulants(1, (0, end), 2)[1]) for end in (0.8, 1.6))
    ours = process.autocovariance(0, [0, 1], bin_size=0.8)
    np.testing.assert_allclose(ours, [one, two / 2 - one], atol=1e-3 * one)


def test_a_fits_bands_hold_the_second_moments_of_counts(constant_fit):
    model, idata = constant_fit
    lag, omega = np.arange(100), np.linspace(0.2, 2 * np.pi, 5)
    truth = references.exponential_autocovariance(0.5, 2, 0.5, lag)
    covariance = model.autocovariance(idata, 1000, lag, bin_size=0.5)
    assert covariance.dims == ("draw", "lag")
    assert (abs(covariance.mean("draw") - truth) < 3 * covariance.std("draw"))[:8].all()
    # The 200 draws are every twentieth, and each has the transform of its own autocovariance.
    spectrum = model.spectrum(idata, 1000, omega, bin_size=0.5).values.reshape(200, -1, 5)[:, 0]
    series = covariance.values @ ((2 - (lag == 0)) * np.cos(np.outer(omega * 0.5, lag))).T
    np.testing.assert_allclose(2 * np.pi * 0.5 * spectrum, series, rtol=1e-4)
    with pytest.raises(ValueError, match="pass the bin_size"):
        model.autocovariance(idata)


@pytest.mark.parametrize("likelihood", ["whittle", "renewal"])
def test_the_second_moments_of_a_fit_include_its_noise(likelihood):
    rng = np.random.default_rng(1)
    if likelihood == "whittle":
        values, options = made.noisy_counts(rng).counts, {"dispersion": bh.Constant()}
    else:
        values, options = made.outbreak(rng, 0.7, 3000, 10), {"kernel": bh.Discrete(made.SERIAL)}
    curves = {"baseline": bh.Constant(), "branching": bh.Constant()}
    model = bh.Model(bh.Counts(values), **curves, **options, likelihood=likelihood)
    mode, values = model.find_map(), np.ravel(values) - np.mean(values)
    seen = np.array([np.mean(values * np.roll(values, k)) for k in range(6)])
    ours = model.autocovariance(mode, 1000, range(6)).squeeze()
    np.testing.assert_allclose(ours, seen, atol=0.07 * seen[0])
    spectrum = model.spectrum(mode, 1000, np.pi * (np.arange(200) + 0.5) / 200, bin_size=1)
    assert 2 * np.pi * spectrum.mean() == pytest.approx(float(ours[0]), rel=1e-3)


@pytest.mark.parametrize(("tau", "trusted"), [(20, True), (5, True), (3, False), (2, False)])
def test_a_baseline_that_grows_into_the_past_is_right_or_warned_of(tau, trusted):
    process = bh.Process(lambda t: 10 * np.exp(-t / tau), 0.6, bh.Exponential(1))
    if trusted:
        exact = 10 / (1 - 0.6 / (1 - 1 / tau))
        assert float(process.exact_mean_density(0.0)) == pytest.approx(exact, rel=0.005)
    else:
        with pytest.warns(bh.HawkesWarning, match="baseline is so high"):
            process.exact_mean_density(0.0)


def test_a_warning_of_distant_parents_has_a_code_and_names_its_option():
    process = bh.Process(lambda t: 2 + np.sin(t / 50), 0.5, bh.PowerLaw(0.3, 1.0))
    with pytest.warns(bh.HawkesWarning, match=r"constant\. Pass window= to") as caught:
        surroundings(process._kernel, process._values, 0.0, 10.0)
    finding = caught[0].message.finding
    assert finding.code == "distant-parents"
    assert Option("window") in finding.remedy.pieces
