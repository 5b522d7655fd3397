"""What the tests of findings' remedies share."""

from contextlib import contextmanager

import numpy as np

import bayeshawkes as bh
from bayeshawkes._findings import Option, collected_findings

FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
SHORT = {"draws": 100, "tune": 100, "chains": 1, "random_seed": 1, "progressbar": False}


@contextmanager
def advised(code, *phrases):
    """Assert that the block gives this finding, with a remedy that holds each phrase.

    Afterwards, the dictionary that it yields holds the value of each option in that remedy.
    """
    values = {}
    with collected_findings() as found:
        yield values
    fitting = [x for x in found if x.code == code and all(p in x.remedy for p in phrases)]
    assert fitting, [f"{x.code}: {x}" for x in found]
    values |= {x.name: x.value for x in fitting[0].remedy.pieces if isinstance(x, Option)}


@contextmanager
def rid_of(*codes):
    """Assert that the block gives none of these findings."""
    with collected_findings() as found:
        yield
    assert [str(x) for x in found if x.code in codes] == []


def rng():
    return np.random.default_rng(1)


def mode_of(data, **options):
    return bh.Model(data, **options).find_map()


def mean(mode, name="branching"):
    return float(mode[name].mean())


def steady(end=2000, rate=2.0):
    """Return events of baseline 1 and branching 0.5."""
    return bh.Process(1.0, 0.5, bh.Exponential(rate)).simulate((0, end), random_seed=1)
