"""A user's kernel, written without derivatives, against the built-in one that it equals."""

import cmath
import math

import numpy as np
import pytest

import bayeshawkes as bh

pytestmark = pytest.mark.slow

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


class Decay(bh.Kernel):
    parameters = (bh.Parameter("rate", "rate"),)

    @staticmethod
    def density(lag, theta):
        return theta[0] * math.exp(-theta[0] * lag) if lag >= 0 else 0.0

    @staticmethod
    def draw(rng, theta):
        return rng.standard_exponential() / theta[0]

    @staticmethod
    def transform(omega, theta):
        return theta[0] / (theta[0] + 1j * omega)

    @staticmethod
    def cumulative(lag, theta):
        left = math.exp(-theta[0] * lag)
        return 1 - left, (1 - left) / theta[0] - lag * left


@pytest.mark.parametrize("likelihood", ["whittle", "exact"])
def test_it_has_the_same_mode(events, likelihood):
    ours, theirs = (
        bh.Model(events, **CONSTANT, kernel=k(), likelihood=likelihood).find_map()
        for k in (Decay, bh.Exponential)
    )
    np.testing.assert_allclose(ours.to_dataarray(), theirs.to_dataarray(), rtol=1e-4)


def test_it_samples_and_loads_given_its_class(events, tmp_path, quick):
    model = bh.Model(events, **CONSTANT, kernel=Decay())
    model.save(tmp_path / "fit.nc", quick(model))
    with pytest.raises(TypeError, match="kernel=Decay"):
        bh.load(tmp_path / "fit.nc")
    assert bh.load(tmp_path / "fit.nc", kernel=Decay)[1].posterior["rate"].mean() == pytest.approx(
        2, rel=0.15
    )


class Box(bh.Kernel):
    """Its transform is 0/0 at frequency zero."""

    parameters = (bh.Parameter("width", "duration"),)

    @staticmethod
    def density(lag, theta):
        return 1 / theta[0] if 0 <= lag < theta[0] else 0.0

    @staticmethod
    def draw(rng, theta):
        return theta[0] * rng.random()

    @staticmethod
    def transform(omega, theta):
        return (1 - cmath.exp(-1j * omega * theta[0])) / (1j * omega * theta[0])


class Heavy(Box):
    @staticmethod
    def transform(omega, theta):
        return 2 / (1 + 1j * omega * theta[0])


def test_the_mass_is_supplied_at_zero_and_checked_near_it(events):
    spectrum = bh.Process(1, 0.5, Box(2.0)).spectrum(0, [0, 1e-6])
    np.testing.assert_allclose(spectrum, 8 / (2 * np.pi), rtol=1e-6)
    with pytest.raises(ValueError, match="tends to 2"):
        bh.Model(events, kernel=Heavy())
