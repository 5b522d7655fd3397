"""Small records with trials, and the log-likelihood of a node."""

from functools import cache

import numpy as np
import pymc as pm
import release_cases as records

import bayeshawkes as bh

LABELS = ["mon", "tue", "wed"]
LEVELS = np.array([0.5, 1.0, 2.0])


@cache
def days(ends=(300.0, 300.0, 300.0)):
    """Return three trials, with branching 0.5, rate 2, and the baselines ``LEVELS``."""
    processes = (bh.Process(level, 0.5, bh.Exponential(2)) for level in LEVELS)
    each = [p.simulate((0, ends[i]), random_seed=i).times for i, p in enumerate(processes)]
    labels = np.repeat(LABELS, list(map(len, each)))
    windows = {label: (0, end) for label, end in zip(LABELS, ends, strict=True)}
    return bh.Events(np.concatenate(each), windows, trial=labels)


@cache
def regions():
    """Return three outbreaks of 40 days."""
    counts = records.outbreak(60).counts[:40]
    return bh.Counts(np.random.default_rng(0).poisson(np.outer(LEVELS, counts + 1)))


def terms_of(model, name="x", **point):
    """Return a node's terms, given the free variables on their own scales."""
    given = {model[key]: value for key, value in point.items()}
    terms = pm.logp(model[name], model.rvs_to_values[model[name]])
    return terms.eval(given, mode="FAST_COMPILE", on_unused_input="ignore")


def terms(distribution, data, **arguments):
    """Return the terms of a distribution whose parameters are numbers."""
    with pm.Model() as model:
        distribution("x", data, **arguments)
    return terms_of(model)
