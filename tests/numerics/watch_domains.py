"""Fit a tiny model of each family, and watch the arguments of ``vector.log`` and ``vector.exp``.

Run it with ``NUMBA_DISABLE_JIT=1``. It prints the lines that left a domain or were never reached.
"""

import json
import math
import re
import sys
import warnings
from pathlib import Path

import numpy as np

import bayeshawkes as bh
from bayeshawkes._numerics import vector

PACKAGE = Path(bh.__file__).parent


def models():
    rng, flat = np.random.default_rng(1), {"baseline": bh.Constant(), "branching": bh.Constant()}
    process = bh.Process(1, 0.5, bh.Exponential(2), productivity=0.5, marks=rng.exponential(1, 50))
    marked = process.simulate((0, 30), 1)
    events = bh.Events(marked.times, (0, 30))
    longer = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 300), 1)
    yield bh.Model(bh.LocalPeriodogram(longer, n_blocks=2, bands_per_octave=1, weights=1), **flat)
    days = bh.Events(longer.times, (0, 300), trial=np.arange(len(longer)) % 2)
    blocks = bh.LocalPeriodogram(days, n_blocks=2, bands_per_octave=1, weights=1, trials="levels")
    yield bh.Model(blocks, baseline=bh.ByTrial(), branching=bh.Constant())
    drifting = bh.Exponential(bh.Spline(4))
    for kernel in drifting, bh.Gamma(), bh.Omori(horizon=2), bh.Pareto(scale=0.05), bh.PowerLaw():
        yield bh.Model(events, kernel=kernel, likelihood="exact", **flat)
    yield bh.Model(
        bh.LocalPeriodogram(longer, n_blocks=2, bands_per_octave=1, weights=1),
        kernel=bh.Flexible(drift=True, n=3, shortest=0.1, longest=2),
        **flat,
    )
    yield bh.Model.auto(events.to_counts(1), kernel=bh.Discrete([0, 0.5, 0.5]))
    pair = bh.Network(1, [[[2], [0]], [[5], [1]]], 0.1).simulate((0, 200), 1)
    yield bh.Model(pair, baseline=bh.Periodic(5), branching=bh.Constant())
    places = rng.normal(size=(len(marked), 2))
    located = bh.Events(marked.times, (0, 30), mark=marked.mark, location=places)
    yield bh.Model.auto(located, kernel=bh.Exponential())


def watched(function, allows, called, outside):
    def watcher(x):
        caller = sys._getframe(1)
        called.add(line := (caller.f_code.co_filename, caller.f_lineno))
        if not allows(x):
            outside[str(line)] = float(x)
        return function(x)

    return watcher


def main():
    warnings.simplefilter("ignore")
    called, outside = set(), {}
    # The C library's are faster here than ours are uncompiled.
    vector.log = watched(lambda x: np.log(max(x, 1e-308)), lambda x: x >= 0, called, outside)
    vector.exp = watched(lambda x: math.exp(min(x, 709)), lambda x: not x > 709, called, outside)
    for model in models():
        fit = model.fit(2, tune=5, chains=1, random_seed=1, progressbar=False, max_treedepth=2)
    model.parents(fit)
    # An argument that is capped on the spot needs no run to show it.
    lines = {
        (str(file), number)
        for file in PACKAGE.rglob("*.py")
        for number, text in enumerate(file.read_text("utf-8").splitlines(), 1)
        if re.search(r"vector\.(log\(|exp\((?!min\())", text)
    }
    print(json.dumps({"outside": outside, "never called": sorted(lines - called)}))


if __name__ == "__main__":
    main()
