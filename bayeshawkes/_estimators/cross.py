"""The kernel estimate of the local cross-spectrum."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._estimators.nonparametric import label, plan
from bayeshawkes._estimators.tapers import Window
from bayeshawkes._numerics.progress import announced
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array, Duration, Times

#: The result holds at most this many complex numbers, which take 2 GB.
_MOST_ENTRIES = 2**27


@announced("Estimating the spectrum")
def kernel_cross_spectrum(
    events: Events,
    time: Times | None = None,
    omega: ArrayLike | None = None,
    *,
    time_bandwidth: Duration | None = None,
    frequency_bandwidth: float | None = None,
    time_window: Window = "triangle",
    frequency_window: Window = "epanechnikov",
) -> xr.DataArray:
    """Estimate the local matrix Bartlett density of several channels.

    Its diagonal is the :func:`kernel_spectrum` of each channel. Trials are averaged. Average over
    time before taking the :func:`coherence`, which noise inflates.

    Parameters
    ----------
    events : Events
        A record with channels.
    time, omega : array_like, optional
        By default 100 times, and 60 angular frequencies up to where the excess power of the pooled
        channels ends.
    time_bandwidth : float or duration, optional
        The full width of the time window. By default it narrows as the events grow in number.
    frequency_bandwidth : float, optional
        The angular width of the filter. By default it grows in proportion to the frequency.
    time_window, frequency_window : {"triangle", "epanechnikov"}, callable or array_like
        The windows over time and over frequency, as in :func:`kernel_spectrum`.

    Returns
    -------
    xarray.DataArray
        Complex, over (time, omega, channel, other). It is NaN wherever the windows would reach
        outside the observed period.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> events = Events(rng.uniform(0, 100, 500), (0, 100), channel=rng.choice(["a", "b"], 500))
    >>> kernel_cross_spectrum(events, [40, 60], [5, 10, 20]).shape
    (2, 3, 2, 2)
    """
    if not isinstance(events, Events) or events.channels is None:
        raise TypeError("events must be Events with channels; for one, use kernel_spectrum.")
    options = (time_bandwidth, frequency_bandwidth, time_window, frequency_window)
    record = record_of(events)
    setting, m = plan(record_of(events.select()), time, omega, *options), record.n_channels
    if len(setting.omega) * setting.coords["time"].size * m * m > _MOST_ENTRIES:
        raise ValueError("The result would pass 2 GB; ask for fewer times or frequencies.")

    def power(weights: Array) -> Array:
        sizes = weights[record.channel]
        return label(record, setting.spectrum(record, sizes), setting.coords, True).to_numpy()

    out = polarised(power, m, setting.omega)
    coords = setting.coords | {"channel": events.channels, "other": events.channels}
    return drop_scalars(xr.DataArray(out, coords, name="spectrum"), time=time, omega=omega)


def polarised(power: Callable[[Array], Array], m: int, omega: Array) -> Array:
    """Return a spectral matrix, from the (..., omega) ``power`` of weighted sums of channels."""
    # This is the polarisation identity: the powers of a + b and of a − ib, less those of a and of
    # b, give the real and the imaginary part of their cross-spectrum.
    unit = np.eye(m, dtype=complex)
    own = [power(weights) for weights in unit]
    out = np.zeros((*own[0].shape, m, m), complex)
    out[..., range(m), range(m)] = np.stack(own, axis=-1)
    for a, b in combinations(range(m), 2):
        real, imag = (power(unit[a] + turn * unit[b]) - own[a] - own[b] for turn in (1, -1j))
        out[..., a, b] = (real + 1j * imag * np.sign(omega)) / 2
        out[..., b, a] = out[..., a, b].conj()
    return out
