"""The kernel estimate of the local cross-spectrum."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._estimators.nonparametric import label, plan
from bayeshawkes._estimators.tapers import Window
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array

_LARGEST_RESULT = 2**27


def kernel_cross_spectrum(
    events: Events,
    time: Any = None,
    omega: Any = None,
    *,
    time_bandwidth: Any = None,
    frequency_bandwidth: float | None = None,
    time_window: Window = "triangle",
    frequency_window: Window = "epanechnikov",
) -> xr.DataArray:
    """Estimate the local matrix Bartlett density, over (time, omega, channel, other).

    The arguments are those of :func:`kernel_spectrum`, which the diagonal equals. Trials are
    averaged. Average over time before taking the :func:`coherence`, which noise inflates.
    """
    if not isinstance(events, Events) or events.channels is None:
        raise TypeError("events must be Events with channels; for one, use kernel_spectrum.")
    options = (time_bandwidth, frequency_bandwidth, time_window, frequency_window)
    record = record_of(events)
    setting, m = plan(record_of(events.select()), time, omega, *options), record.n_channels
    if len(setting.omega) * setting.coords["time"].size * m * m > _LARGEST_RESULT:
        raise ValueError("The result would pass 2 GB; ask for fewer times or frequencies.")

    def power(weights: Array) -> Array:
        sizes = weights[record.channel]
        return label(record, setting.spectrum(record, sizes), setting.coords, True).to_numpy()

    out = polarised(power, m, setting.omega)
    coords = setting.coords | {"channel": events.channels, "other": events.channels}
    return drop_scalars(xr.DataArray(out, coords, name="spectrum"), time=time, omega=omega)


def polarised(power: Callable[[Array], Array], m: int, omega: Array) -> Array:
    """Return a spectral matrix, from the (..., omega) ``power`` of weighted sums of channels."""
    # The variances of two channels, of their sum and of a turned sum give their covariance.
    unit = np.eye(m, dtype=complex)
    own = [power(weights) for weights in unit]
    out = np.zeros((*own[0].shape, m, m), complex)
    out[..., range(m), range(m)] = np.stack(own, axis=-1)
    for a, b in combinations(range(m), 2):
        real, imag = (power(unit[a] + turn * unit[b]) - own[a] - own[b] for turn in (1, -1j))
        out[..., a, b] = (real + 1j * imag * np.sign(omega)) / 2
        out[..., b, a] = out[..., a, b].conj()
    return out
