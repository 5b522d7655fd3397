"""The vectorised elementary functions, and whether their callers keep to their domains."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayeshawkes._numerics import vector
from tests.numerics.test_environment import PACKAGE, run


@given(st.floats(1e-300, 1e300))
def test_logarithm(x):
    assert vector.log(x) == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)


@given(st.floats(-100, 100))
def test_rotation_and_exponential(angle):
    assert vector.exp(angle) == pytest.approx(np.exp(angle), rel=1e-13)
    assert vector.turn(angle) == pytest.approx(np.exp(1j * angle), abs=1e-12)


def test_the_ends_of_the_domains():
    logs = [vector.log(x) for x in (0.0, 5e-324, np.inf)]
    np.testing.assert_allclose(logs, np.log(2) * np.array([-1023, -1023, 1024]), rtol=1e-14)
    exps = [vector.exp(x) for x in (-np.inf, -720.0, -700.0, 709.0, np.nan)]
    np.testing.assert_allclose(exps, np.exp([-700, -700, -700, 709, np.nan]), rtol=1e-12)


@pytest.mark.slow
def test_every_caller_keeps_to_the_domains():
    script = Path(__file__).with_name("watch_domains.py")
    seen = json.loads(run(script, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(PACKAGE.parent)))
    assert seen["outside"] == {}
    assert seen["never called"] == [], "add a model that reaches these to watch_domains.py"
