"""Signs that close pairs of events are rarer than by chance, which excitation cannot cause."""

import numpy as np
from scipy.special import pdtr

from bayeshawkes._checks import warn
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

_SIGNIFICANT, _CHANCE = 5.0, 1e-5

#: The local rate is taken over this many waits.
_RUN = 16


def check_inhibition(data: Series, bands: Bands | None) -> bool:
    """Warn if the waits between events, or the spectrum, show inhibition; say if so."""
    if (isinstance(data, EventRecord) and _few_short_waits(data)) or (
        bands and _low_spectrum(bands)
    ):
        warn(
            "The spectrum falls below the Poisson level, which means inhibition: events keep each "
            "other away at short lags, as in a refractory period. A self-exciting model cannot "
            "show that, and its branching will miss it."
        )
        return True
    return False


def _few_short_waits(events: EventRecord) -> bool:
    """Compare waits with those of a Poisson process at the local rate, which any bursts obey."""
    if events.n_ties:
        return False
    waits = np.concatenate([np.diff(stretch.times[: 2**20]) for stretch in events.stretches])
    runs = waits[: len(waits) // _RUN * _RUN].reshape(-1, _RUN)
    # Given its total, the shares of a run of Poisson waits are Beta(1, _RUN − 1).
    shares = runs / runs.sum(axis=1, keepdims=True).clip(1e-300)
    chance = np.array([0.01, 0.03, 0.1, 0.3])
    found = np.array([np.sum(shares < limit) for limit in 1 - (1 - chance) ** (1 / (_RUN - 1))])
    expected = chance * shares.size
    return bool(np.any((pdtr(found, expected) < _CHANCE) & (found < 0.8 * expected)))


def _low_spectrum(bands: Bands) -> bool:
    """A delay also takes the spectrum below the Poisson level in places, but never its average
    from zero frequency up under a triangular weight."""
    ordinates = bands.ordinates.sum(axis=0)
    excess = (bands.ordinates * (bands.power - 1)).sum(axis=0)
    weights = (1 - (bands.edges[:-1] + bands.edges[1:]) / (2 * bands.edges[1:, None])).clip(0)
    # Detrending hides the lowest ordinates, where the excess of slow clusters lies.
    deficit = -(weights @ excess + 3 * max(excess[:3].sum(), 0))
    noise = np.sqrt(weights**2 @ ordinates)
    return bool(np.any((deficit > _SIGNIFICANT * noise) & (deficit > 0.02 * weights @ ordinates)))
