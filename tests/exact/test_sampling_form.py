"""The form of the exact likelihood that the sampler gets, against that in double precision."""

import numpy as np
import pytest

import bayeshawkes as bh
from tests.contract.kinds import quietly

TRUTH = bh.Process(1, 0.5, bh.Exponential(2), productivity=1, marks=[0, 0, 0, 1, 2])


@pytest.fixture(scope="module")
def days():
    own = [TRUTH.simulate((0, 700), seed) for seed in range(2)]
    times, marks = (np.concatenate([getattr(x, name) for x in own]) for name in ("times", "mark"))
    trial = np.repeat(range(2), [len(x) for x in own])
    seen = abs(times - 310) > 10
    return bh.Events(times[seen], (0, 700), mark=marks[seen], trial=trial[seen], gaps=[(300, 320)])


@pytest.mark.parametrize("decay", [bh.Constant(), bh.Spline(4)])
def test_it_has_the_same_density_with_trials_gaps_and_a_history(days, decay):
    options = {"kernel": bh.Exponential(decay), "productivity": bh.Constant(), "start": 50}
    posterior = quietly(bh.Model, days, likelihood="exact", **options)._family.posterior
    exact, quick = posterior.density(), posterior.sampled_density()
    for step in np.random.default_rng(0).normal(size=(5, len(exact.centre))):
        (value, slope), (near, near_slope) = (
            density(exact.centre + exact.scatter * step) for density in (exact, quick)
        )
        assert 0 < abs(value - near) < 1e-3
        np.testing.assert_allclose(near_slope * exact.scatter, slope * exact.scatter, atol=1e-3)
