"""Shortcuts over arrays of kernels, against the formulas taken one row at a time."""

import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._kernels import arrays


@pytest.mark.parametrize("scale", [1.0, np.linspace(1, 2, 30)])
@pytest.mark.parametrize("formula", [arrays.densities, arrays.transforms])
def test_many_flexible_kernels_at_once(formula, scale):
    theta, at = np.random.default_rng(0).gamma(1, size=(30, 9)), np.geomspace(0.01, 50, 40)
    theta[:, 0], theta[:, 1:3] = scale, (0.1, 10)
    assert (arrays.humps(bh.Flexible, theta) is None) == (np.ptp(scale) > 0)
    one_by_one = np.vstack([formula(bh.Flexible, at, row[None]) for row in theta])
    np.testing.assert_allclose(formula(bh.Flexible, at, theta), one_by_one, atol=1e-13)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_reach_leaves_out_no_children_and_little_else(unit):
    rates = np.array([[5.0], [0.5], [2.0]]) / unit
    assert 1e-16 < np.exp(-0.5 * arrays.reach(bh.Exponential, rates, 1e4 * unit) / unit) < 1e-12
    late = np.array([[50, 100 / unit, 300 * unit]])
    lag = arrays.reach(bh.Gamma, late, 1e4 * unit) / unit
    assert stats.gamma.sf(lag, 50, 300, 0.01) < 1e-12
    assert lag < 400


def test_a_heavy_tail_reaches_as_far_as_it_may():
    assert arrays.reach(bh.PowerLaw, np.ones((1, 2)), 1e6) == 1e6
