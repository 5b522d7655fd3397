"""The advice in the errors that users meet in PyMC models works."""

import warnings
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from release_cases import marked as marked_record

import bayeshawkes as bh
from tests.contract.kinds import LATE, SHORT, quietly
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import (
    CASES,
    CHANNELS,
    EVENTS,
    SERIAL,
    TRIALS,
    exact,
    model,
    renewal,
    verb,
    with_fit,
)

pytestmark = [
    pytest.mark.slow,
    # PyMC 6 announces changes to the defaults of its own function.
    pytest.mark.filterwarnings("ignore:`find_MAP` will:FutureWarning"),
]

OTHER = CHANNELS.select("b")
REGIONS = bh.Counts({"north": CASES, "south": CASES}, trial=True)


def own(node=bh.HawkesWhittle, data=EVENTS, names=("events",), potential=False, **given):
    """Return a pm.Model. Its free variable is the baseline, unless that is given."""
    with pm.Model() as written:
        level = pm.HalfNormal("level", 1)
        if potential:
            pm.Potential("penalty", -level)
        arguments = {"baseline": level, "branching": 0.5, "kernel": bh.Exponential(2.0)} | given
        for name in names:
            node(name, data, **arguments)
    return written


def wrapped(name=None, **given):
    return bh.Model.from_pymc(own(**given), name=name)


def trace(name="level"):
    return xr.Dataset({name: (("chain", "draw"), [[0.4, 0.5, 0.6]])})


def inside(work):
    with pm.Model():
        return work()


def two_levels():
    levels, kernel = pm.HalfNormal("levels", 1, shape=2), bh.Exponential(2.0)
    return bh.HawkesWhittle(
        "events", EVENTS, baseline=lambda t: levels[1 * (t > 150)], branching=0.5, kernel=kernel
    )


outbreak = partial(own, bh.HawkesRenewal, kernel=SERIAL, dispersion=0.1)
channels = partial(own, data=CHANNELS, branching=0.2)

NODES = [
    advice(
        r"Use Model, which learns their delay; or .* as data.without_reports\(\)",
        partial(outbreak, data=LATE),
        renewal(data=LATE),
        {"data": LATE.without_reports()},
    ),
    advice(
        r"give a scalar, or one value for each trial, with the shape \(trial, 1\)",
        partial(outbreak, data=REGIONS, kernel=bh.Exponential(lambda t: pt.constant(1 + t / 99))),
        {"kernel": bh.Exponential(pt.constant(0.3))},
        {"kernel": bh.Exponential(pt.constant([[0.3], [0.4]]))},
    ),
    advice("needs one channel; leave it out", partial(channels, time_step=10), {"time_step": None}),
    advice(
        "To let it drift, pass a function from times to such a tensor, with time last",
        partial(channels, baseline=pt.ones((2, 5))),
        {"baseline": pt.ones(2)},
        {"baseline": lambda t: pt.ones((2, 1)) * (1 + t / 300)},
    ),
    advice(
        "give a scalar, .*or a function from times to a tensor with time last",
        partial(own, branching=pt.full((77,), 0.5)),
        {"branching": pt.constant(0.5)},
        {"branching": lambda t: pt.constant(t / 600)},
    ),
    advice(
        "give a tensor with time last",
        partial(own, branching=lambda t: pt.constant(np.outer(t / 600, np.ones(77)))),
        {"branching": lambda t: pt.constant(t / 600)},
    ),
    advice(
        "evaluate surfaces at model.tiles",
        lambda: observed(np.ones(77)),
        lambda: observed(0.05 + np.asarray(with_fit("plane")[0].tiles)[:, 0] / 1e4),
    ),
    advice(
        "Use its pymc_model, and add to that",
        lambda: inside(lambda: with_fit("channels")[0].pymc_prior("baseline")),
        lambda: extended(model(data=CHANNELS)).pymc_model,
    ),
    advice(
        "Use that of a Model which was built from curves",
        lambda: inside(partial(wrapped().pymc_prior, "baseline")),
        lambda: inside(partial(with_fit("plain")[0].pymc_prior, "baseline")),
    ),
    advice(
        r"use a Model with productivity=Constant\(\)",
        lambda **given: inside(
            partial(bh.Model.auto(marked_record(), **given).pymc_prior, "productivity")
        ),
        {"productivity": bh.Constant()},
    ),
    advice(
        "for more, write your own pm.Model around HawkesWhittle",
        lambda: model(baseline=bh.Constant(pm.HalfNormal.dist(1, shape=2)))(),
        partial(inside, two_levels),
    ),
    advice(
        "cannot be a distribution; give a number, or leave it out",
        lambda: driven(amplitude=pm.HalfNormal.dist(1)),
        lambda: driven(amplitude=1),
        lambda: driven(),
    ),
    advice(
        "narrow the priors",
        lambda rate=1e9: model(baseline=bh.Constant(pm.HalfNormal.dist(rate)))().simulate(
            draws=2, random_seed=1
        ),
        {"rate": 1},
    ),
    advice(
        "cannot set them aside; leave them out",
        lambda: model(baseline=bh.Constant(pm.HalfNormal.dist(1)))().find_map(priors=False),
        lambda: model()().find_map(priors=False),
    ),
    advice(
        "Use Model.simulate, Model.predictive_check or Network.simulate; for parameters alone",
        lambda **given: pm.sample_prior_predictive(2, exact()().pymc_model, random_seed=1, **given),
        verb("exact", "simulate", draws=2, random_seed=1),
        verb("exact", "predictive_check", draws=19, random_seed=1),
        {"var_names": ["branching"]},
    ),
]


def observed(baseline):
    built = with_fit("plane")[0]
    return inside(lambda: built.observe("points", baseline=baseline, branching=0.5, scale=0.5))


def driven(**given):
    return bh.NetworkModel(CHANNELS, support=2, n_basis=2, baseline=bh.Spline(4, **given))


def extended(build):
    built = build()
    with built.pymc_model:
        pm.Normal("extra")
    return built


def sampled(written):
    short = {"draws": 5, "tune": 5, "chains": 1, "random_seed": 1, "progressbar": False}
    with warnings.catch_warnings(action="ignore"):
        return pm.sample(model=written, compute_convergence_checks=False, **short)


WRAPPED = [
    advice(
        "give it a HawkesWhittle, a HawkesExact or a HawkesRenewal",
        partial(wrapped, names=()),
        {"names": ["events"]},
        {"names": ["events"], "node": bh.HawkesExact},
        lambda: bh.Model.from_pymc(outbreak(data=bh.Counts(CASES))),
    ),
    advice(
        "pick one, as with name='a'. Or give them to one node as trials",
        partial(wrapped, names=["a", "b"]),
        {"name": "a"},
        {"names": ["a"], "data": TRIALS},
    ),
    advice(
        "give one a prior, or use a Process",
        partial(wrapped, baseline=0.5),
        wrapped,
        partial(bh.Process, 0.5, 0.5, bh.Exponential(2.0)),
    ),
    advice(
        "for a pymc_model, pass the trace to the model that it came from",
        lambda: bh.Model.from_pymc(with_fit("plain")[0].pymc_model),
        lambda: with_fit("plain")[0].summary(sampled(with_fit("plain")[0].pymc_model)),
    ),
    advice(
        "would ignore; pass a fit",
        lambda idata=None: wrapped(potential=True).simulate(idata, 2, random_seed=1),
        {"idata": trace()},
    ),
    advice(
        "Pass a trace of the pm.Model that this model was made from",
        lambda name="other": wrapped().curves(trace(name)),
        {"name": "level"},
    ),
    advice(
        "Pass the model that made the fit, or fit this one",
        lambda data=OTHER: wrapped(data=data).curves(sampled(own())),
        {"data": EVENTS},
    ),
    advice(
        "Use fit, or pm.find_MAP",
        lambda: wrapped().find_map(),
        lambda: wrapped().fit(**SHORT),
        lambda: pm.find_MAP(model=own(), progressbar=False),
    ),
    advice(
        "Use Model.auto on counts with dates of report",
        lambda: wrapped().nowcast(trace()),
        verb(partial(bh.Model.auto, LATE), "nowcast", draws=20),
    ),
    advice(
        r"use pm.sample\(model=model.pymc_model\), or build the model again",
        lambda: extended(model()).fit(**SHORT),
        lambda: sampled(extended(model()).pymc_model),
        lambda: model()().fit(**SHORT),
    ),
    advice(
        r"for PyMC's own samplers, use pm.sample\(model=model.pymc_model\)",
        lambda: with_fit("plain")[0].fit(nuts_sampler="pymc"),
        lambda: sampled(with_fit("plain")[0].pymc_model),
    ),
]


@every(NODES + WRAPPED)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)


def test_a_loaded_model_reads_its_own_fit_and_from_pymc_reads_others(tmp_path):
    built = quietly(wrapped)
    quietly(built.save, tmp_path / "fit.nc", quietly(built.fit, **SHORT))
    loaded, saved = quietly(bh.load, tmp_path / "fit.nc")
    follow(
        "pass that, or use Model.from_pymc again",
        partial(loaded.curves, trace()),
        [partial(loaded.curves, saved), lambda: wrapped().curves(trace())],
    )
    follow(
        "build the Model again from model.data",
        partial(loaded.fit, **SHORT),
        [lambda: wrapped(data=loaded.data).fit(**SHORT)],
    )
