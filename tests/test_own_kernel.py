"""A user's kernel, written without derivatives, against the built-in one that it equals."""

import math

import numpy as np
import pytest

import bayeshawkes as bh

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
