"""Productivity from a catalogue with a gap after its main shock, and from the complete one.

The children of the events inside the gap are seen, and the fit can only give them to the events
before it. So the longer the gap, the more productive the main shock seems.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import options, repeat, show

import bayeshawkes as bh

#: In days. The main shock is at 0.
WINDOW = (-400.0, 10.0)
GAPS = {"half an hour": 1 / 48, "six hours": 1 / 4, "two days": 2.0}
PRODUCTIVITY = 2.0
#: Marks count from the threshold. The main shock has this one, and no other passes it.
LARGEST = 4.0


def catalogue(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw ETAS with a b-value of 1, Lomax lags of scale 0.003 and shape 0.2, and a main shock."""
    rng = np.random.default_rng(seed)

    def magnitudes(size: int) -> np.ndarray:
        return -np.log10(rng.uniform(10**-LARGEST, 1, size))

    times = np.append(0, rng.uniform(*WINDOW, rng.poisson(0.2 * np.ptp(WINDOW))))
    marks, found = np.append(LARGEST, magnitudes(len(times) - 1)), []
    while len(times):
        found.append((times, marks))
        times = times.repeat(rng.poisson(0.12 * np.exp(PRODUCTIVITY * marks)))
        times = times + 0.003 * rng.pareto(0.2, len(times))
        times = times[times < WINDOW[1]]
        marks = magnitudes(len(times))
    times, marks = map(np.concatenate, zip(*found, strict=True))
    return times, marks


def with_gap(seed: int, length: float) -> bh.Events:
    """Return a catalogue that was not observed for some time after its main shock."""
    times, marks = catalogue(seed)
    seen = (times <= 0) | (times >= length)
    return bh.Events(times[seen], WINDOW, mark=marks[seen], gaps=[(0, length)] if length else None)


def study(length: float, seed: int) -> dict[str, float]:
    """Find the mode of the automatic model."""
    events = with_gap(seed, length)
    mode = bh.Model.auto(events).find_map()
    return {"events": len(events), "productivity": float(mode["productivity"])}


if __name__ == "__main__":
    lengths = {"none": 0.0} | GAPS
    arguments = options(__doc__, lengths)
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name in arguments.only:
        table = repeat(partial(study, lengths[name]), arguments.replicates or 50)
        show(f"gap: {name}", pd.DataFrame({"median": table.median(), "sd": table.std()}))
