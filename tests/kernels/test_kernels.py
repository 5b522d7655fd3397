"""Every kernel goes through every check, by the `kernel` fixture."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayeshawkes as bh
from bayeshawkes._kernels import arrays
from bayeshawkes._kernels.formulas import compiled

HALF = np.geomspace(1e-9, 1e5, 200_000)
LAGS = np.concatenate([-HALF[::-1], HALF])


def theta_of(kernel):
    return bh.Process(1, 0.5, kernel)._values(np.zeros(1))[:, 2:]


def density_of(kernel, lags=LAGS):
    return arrays.densities(type(kernel), lags, theta_of(kernel))[0]


def test_mass_is_one(kernel):
    assert np.trapezoid(density_of(kernel), LAGS) == pytest.approx(1, abs=3e-4)


def test_causal_kernels_have_no_mass_before_zero(kernel):
    assert kernel.causal == (density_of(kernel)[LAGS < 0].max() == 0)


@pytest.mark.parametrize("omega", [0, 1e-3, 0.3, 2.0, -2.0, 15.0])
def test_transform_matches_quadrature(kernel, omega):
    expected = np.trapezoid(density_of(kernel) * np.exp(-1j * omega * LAGS), LAGS)
    value = arrays.transforms(type(kernel), np.array([omega]), theta_of(kernel))[0, 0]
    assert value == pytest.approx(expected, abs=3e-4)


def test_draws_follow_the_density(kernel):
    cdf = integrate.cumulative_trapezoid(density_of(kernel), LAGS, initial=0)
    lags = arrays.reference_lags(type(kernel), theta_of(kernel), 20_000)[0]
    assert stats.kstest(lags, lambda x: np.interp(x, LAGS, cdf)).pvalue > 1e-3


@pytest.mark.parametrize(
    "build", [lambda: bh.Exponential(-1), lambda: bh.Gamma(0, 1), lambda: bh.Gamma(1, 1, -2)]
)
def test_parameters_out_of_range(build):
    with pytest.raises(ValueError, match="must be"):
        build()


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 1.0001, 2.0, 3.3, 19.0, 45.0])
def test_power_law_transform_matches_a_mixture_of_exponentials(shape):
    omega = np.geomspace(1e-5, 1e4, 50)
    rate = np.exp(np.arange(-30 / min(shape, 1), 6, 0.02))
    mass = 0.02 * np.exp(shape * np.log(rate) - rate - special.gammaln(shape))
    expected = (rate / (rate + 1j * omega[:, None])) @ mass
    value = arrays.transforms(bh.PowerLaw, omega, np.array([[shape, 1.0]]))[0]
    np.testing.assert_allclose(value, expected, atol=2e-7)


def test_vectors_need_the_right_length_and_some_weight():
    with pytest.raises(ValueError, match="must hold 2 values"):
        bh.SumExponentials(2, rates=[1, 2, 3])
    with pytest.raises(ValueError, match="all zero"):
        bh.Histogram(1, 2, [0, 0])


def _sum_over_parents(formulas):
    summed = formulas.summed

    def sum_over_parents(lags, theta):
        out = np.empty(1 + len(theta))
        summed(0.0, -lags, theta, out)
        return out[0]

    return sum_over_parents


@pytest.mark.parametrize("kind", [bh.Gamma, bh.Omori, bh.Pareto])
def test_sums_over_parents_keep_to_the_domain_of_log_and_exp(kind):
    summed = compiled(_sum_over_parents, kind)
    lags, size = np.geomspace(1e-30, 1e30, 41) * np.pi, len(kind.parameters)
    for theta in itertools.product([1e-3, 0.9, 50], *[[1e-40, 1, 1e40]] * (size - 1)):
        expected = arrays.densities(kind, lags, np.array([theta]))
        assert summed(lags, np.array(theta)) == pytest.approx(expected.sum(), 1e-9, 1e-200)
    for theta in np.where(np.eye(size), np.nan, 1.5):
        assert np.isnan(summed(lags, theta))


def test_shares_that_do_not_add_up_are_a_finding_with_a_remedy():
    with pytest.warns(bh.HawkesWarning, match="add up to 3.*no lag is missing") as caught:
        bh.Discrete([0, 1, 2])
    assert caught[0].message.code == "rescaled-shares"


def test_formulas_inherit_their_docstrings(kernel):
    assert type(kernel).transform.__doc__ == bh.Kernel.transform.__doc__
