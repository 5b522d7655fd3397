"""Coverage with marks, and lost events, on records that our simulator did not make."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import catalogues
import generators as made
import numpy as np
import pandas as pd
from automatic import SHORT
from common import covers, options, quiet_fit, repeat, show

import bayeshawkes as bh

FLAT = dict.fromkeys(["baseline", "branching", "productivity"], bh.Constant())
ETAS = partial(bh.Model, **FLAT, kernel=bh.PowerLaw(), likelihood="exact")
ONE_CHAIN = {"draws": 300, "tune": 200, "chains": 1}
OF_SEQUENCE = {"productivity": catalogues.PRODUCTIVITY, "b_value": catalogues.B_VALUE}


def coverage(build: Callable[[bh.Events], bh.Model], seed: int) -> dict[str, float]:
    """Fit a steady catalogue of about 3,000 events."""
    events = made.marked(np.random.default_rng(seed), end=3000.0)
    posterior = quiet_fit(build(events), seed, **SHORT)[0].posterior
    return covered(posterior, {"branching": 0.6, "productivity": 1.0, "b_value": 1.0})


def complete(seed: int, **size: float) -> dict[str, float]:
    """Fit a complete catalogue with a main shock."""
    model = bh.Model.auto(events := catalogues.sequence(np.random.default_rng(seed), **size))
    posterior = quiet_fit(model, seed, **ONE_CHAIN)[0].posterior
    taken = {
        "events": len(events),
        "detection": "masking_slope" in posterior or "threshold" in posterior,
    }
    return taken | covered(posterior, OF_SEQUENCE)


def covered(posterior: pd.DataFrame, truth: dict[str, float]) -> dict[str, float]:
    """Tell whether each band covers its truth, and give the posterior means."""
    truth = {name: true for name, true in truth.items() if name in posterior}
    means = {f"mean {name}": float(posterior[name].mean()) for name in truth}
    return {name: covers(posterior[name], true) for name, true in truth.items()} | means


def modes(records: dict[str, bh.Events]) -> dict[tuple[str, str], float]:
    """Return the mode of each record with and without detection, and whether that was warned of."""
    found = {}
    for name, events in records.items():
        for label, given in [(name, {}), (f"{name}, taken as complete", {"detection": None})]:
            model = bh.Model.auto(events, **given)
            mode = model.find_map()
            for parameter in ("productivity", "b_value", "branching"):
                found[label, parameter] = float(mode.get(parameter, np.nan))
            found[label, "warned"] = "missed-events" in [x.code for x in model.findings(mode)]
    return found


def missed(seed: int) -> dict[tuple[str, str], float]:
    """Lose aftershocks in two ways."""
    whole = catalogues.sequence(np.random.default_rng(seed))
    return modes(
        {"whole": whole, "blind": catalogues.blinded(whole), "fading": catalogues.faded(whole)}
    )


def network(seed: int) -> dict[tuple[str, str], float]:
    """Lose the small events of the first half; or round the times, so that many are tied."""
    whole = made.marked(rng := np.random.default_rng(seed), end=2000.0)
    upgraded = catalogues.upgraded(whole, 1000, 2.7, rng)
    return modes({"whole": whole, "upgraded": upgraded, "rounded": catalogues.rounded(whole, 0.1)})


def speed(seed: int) -> dict[str, float]:
    """Return the time of a fit with detection, over that of one with no law of marks."""
    whole, ratios = catalogues.sequence(np.random.default_rng(seed)), {}
    for lose in (catalogues.blinded, catalogues.faded):
        seconds = []
        for given in ({}, {"marks": None}):
            quiet_fit(bh.Model.auto(lose(whole), **given), seed, draws=5, tune=5, chains=1)
            began = time.process_time()
            quiet_fit(bh.Model.auto(lose(whole), **given), seed, chains=1)
            seconds.append(time.process_time() - began)
        ratios[lose.__name__] = seconds[0] / seconds[1]
    return ratios


#: Each study, with its number of records.
PARTS = {
    "automatic": (partial(coverage, bh.Model.auto), 100),
    "etas": (partial(coverage, ETAS), 100),
    "complete": (complete, 50),
    "longer": (partial(complete, before=1000.0, after=30.0, background=0.3), 50),
    "missed": (missed, 50),
    "network": (network, 20),
    "speed": (speed, 5),
}

if __name__ == "__main__":
    arguments = options(__doc__, PARTS)
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name in arguments.only:
        study, size = PARTS[name]
        table = repeat(study, arguments.replicates or size).astype(float)
        show(name, table.agg(["mean", "median"]).T)
