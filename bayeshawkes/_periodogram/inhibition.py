"""Signs that close pairs of events are rarer than by chance, which excitation cannot cause."""

import numpy as np
from scipy.special import pdtr

from bayeshawkes._findings import Option, warn
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

#: The spectrum must fall this many standard errors below the Poisson level. It is strict because
#: every band's upper edge is tested, and ordinates are not quite independent.
_SIGNIFICANT_Z = 5.0

#: A shortage of short waits must be this unlikely for a Poisson process. It is strict because the
#: test runs unasked on every record, at four lengths of wait.
_P_VALUE = 1e-5

#: The local rate is taken over this many waits: few enough to follow a burst, and enough for a
#: short wait to stand out.
_RUN_LENGTH = 16


def check_inhibition(data: Series, bands: Bands | None) -> bool:
    """Warn if the waits between events, or the spectrum, show inhibition; say if so."""
    if (isinstance(data, EventRecord) and _few_short_waits(data)) or (
        bands and _low_spectrum(bands)
    ):
        warn(
            "inhibition",
            "The spectrum falls below the Poisson level, which means inhibition: events keep each "
            "other away at short lags, as in a refractory period. A self-exciting model cannot "
            "show that, and its branching will miss it.",
            "To fit inhibition, use {}, which takes the event times of one channel or several.",
            Option("network", True, "NetworkModel"),
        )
        return True
    return False


def _few_short_waits(events: EventRecord) -> bool:
    """Tell whether short waits are rarer than in a Poisson process at the local rate.

    Bursts only add short waits, so they cannot cause that.
    """
    if events.n_ties:
        return False
    waits = np.concatenate([np.diff(stretch.times[: 2**20]) for stretch in events.stretches])
    runs = waits[: len(waits) // _RUN_LENGTH * _RUN_LENGTH].reshape(-1, _RUN_LENGTH)
    # Given its total, the shares of a run of Poisson waits are Beta(1, _RUN_LENGTH − 1).
    shares = runs / runs.sum(axis=1, keepdims=True).clip(1e-300)
    chance = np.array([0.01, 0.03, 0.1, 0.3])
    found = np.array(
        [np.sum(shares < limit) for limit in 1 - (1 - chance) ** (1 / (_RUN_LENGTH - 1))]
    )
    expected = chance * shares.size
    return bool(np.any((pdtr(found, expected) < _P_VALUE) & (found < 0.8 * expected)))


def _low_spectrum(bands: Bands) -> bool:
    """Tell whether the spectrum, averaged from zero frequency up, is below the Poisson level.

    Excitation with a delay also takes the spectrum below that level in places, but never its
    average under a triangular weight.
    """
    ordinates = bands.ordinates.sum(axis=0)
    excess = (bands.ordinates * (bands.power - 1)).sum(axis=0)
    weights = (1 - (bands.edges[:-1] + bands.edges[1:]) / (2 * bands.edges[1:, None])).clip(0)
    # Detrending hides the lowest ordinates, where the excess of slow clusters lies.
    deficit = -(weights @ excess + 3 * max(excess[:3].sum(), 0))
    noise = np.sqrt(weights**2 @ ordinates)
    return bool(np.any((deficit > _SIGNIFICANT_Z * noise) & (deficit > 0.02 * weights @ ordinates)))
