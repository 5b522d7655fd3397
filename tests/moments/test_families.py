"""Lost events and uneven families, against closed forms and simulated clusters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayeshawkes._moments.families import true_branching, variance_of_power


@given(st.floats(0, 0.99), st.floats(0.01, 1), st.floats(0, 20))
def test_the_correction_undoes_the_power_that_it_assumes(n, detected, unevenness):
    power = 1 - detected + detected * (1 + unevenness * n**2) / (1 - n) ** 2
    assert true_branching(1 - power**-0.5, detected, unevenness) == pytest.approx(n, abs=1e-9)


@given(st.floats(0, 0.9))
def test_with_even_families_the_variance_is_that_of_borels_law(n):
    # These are the second to fourth moments of Borel's law, over its first.
    second, third, fourth = 1, (1 + 2 * n) / (1 - n) ** 2, (1 + 8 * n + 6 * n**2) / (1 - n) ** 4
    expected = (fourth - 2 * third / (1 - n) ** 2 + second / (1 - n) ** 4) / (1 - n) ** 2
    assert variance_of_power(np.array(n)) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_the_variance_matches_simulated_clusters():
    rng, n, size, detected = np.random.default_rng(0), 0.25, 1.0, 0.6
    total = generation = np.ones(4_000_000, int)
    while generation.any():
        generation = rng.poisson(rng.gamma(size * generation, n / size))
        total = total + generation
    seen = rng.binomial(total, detected)
    power = np.sum(seen**2) / seen.sum()
    expected = np.sum((seen**2 - power * seen) ** 2) / seen.sum()
    assert variance_of_power(np.array(n), detected, 1 / size) == pytest.approx(expected, rel=0.05)
