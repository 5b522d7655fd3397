"""Coverage with marks, on records that our simulator did not make."""

import warnings

import generators as made
import numpy as np
from automatic import SHORT
from common import covers, options, quiet_fit, repeat, show

import bayeshawkes as bh

TRUTH = {"branching": 0.6, "productivity": 1.0}
FLAT = dict.fromkeys(["baseline", "branching", "productivity"], bh.Constant())
MODELS = {
    "automatic": bh.Model.auto,
    "etas": lambda events: bh.Model(events, **FLAT, kernel=bh.PowerLaw(), likelihood="exact"),
}

if __name__ == "__main__":
    arguments = options(__doc__, MODELS)
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name in arguments.only:

        def study(seed: int, name: str = name) -> dict[str, float]:
            events = made.marked(np.random.default_rng(seed), end=3000.0)
            posterior = quiet_fit(MODELS[name](events), seed, **SHORT)[0].posterior
            means = {f"mean {n}": float(posterior[n].mean()) for n in TRUTH}
            return {n: covers(posterior[n], true) for n, true in TRUTH.items()} | means

        show(name, repeat(study, arguments.replicates or 100).mean())
