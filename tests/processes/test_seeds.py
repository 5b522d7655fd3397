"""``seed`` and ``random_seed`` are one argument."""

import inspect
from functools import partial

import numpy as np
import pytest

import bayeshawkes as bh

MARKED = bh.Process(1, 0.5, bh.Exponential(2), productivity=0.5, marks=[1.0, 2.0])
SIMULATORS = {
    "process": partial(bh.Process(1, 0.5, bh.Exponential(2)).simulate, (0, 50)),
    "marked": partial(MARKED.simulate, (0, 50)),
    "network": partial(bh.Network(1, [[[0], [0]], [[5], [0]]], 0.1).simulate, (0, 50)),
    "plane": partial(bh.SpatialProcess(1, 0.5, 0.2).simulate, [(0, 5), (0, 5)]),
}


@pytest.fixture(params=SIMULATORS)
def simulate(request):
    return SIMULATORS[request.param]


@pytest.mark.parametrize("kind", [int, np.random.default_rng, np.random.RandomState])
def test_either_name_gives_the_same_draws(simulate, kind):
    def draws(*args, **kwargs):
        record = simulate(*args, **kwargs)
        return (record.xy if isinstance(record, bh.Points) else record.times).tolist()

    assert draws(kind(0)) == draws(seed=kind(0)) == draws(random_seed=kind(0))
    assert draws(kind(0)) != draws(random_seed=kind(1))


def test_both_at_once_are_refused(simulate):
    with pytest.raises(TypeError, match="pass only one; got seed=0 and random_seed=0"):
        simulate(0, random_seed=0)


def test_whatever_takes_a_seed_takes_a_random_seed():
    public = [getattr(bh, name) for name in bh.__all__]
    members = [m for x in public for n, m in inspect.getmembers(x) if not n.startswith("_")]
    functions = [x for x in public + members if inspect.isfunction(x) or inspect.ismethod(x)]
    seeded = [p for f in functions if "seed" in (p := inspect.signature(f).parameters)]
    assert len(seeded) >= 3
    assert all(p["random_seed"].kind is inspect.Parameter.KEYWORD_ONLY for p in seeded)
