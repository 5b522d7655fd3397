"""The kernel estimators of Roueff and von Sachs (2019), which assume no model."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._checks import positive_number, warn
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import Taper, Window, as_taper
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._periodogram.bands import average as average_bands
from bayeshawkes._periodogram.cutting import cut_blocks, default_blocks
from bayeshawkes._periodogram.inhibition import check_inhibition
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, series_of
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array

_TIMES, _FREQUENCIES = 100, 60
_LARGEST_GRID = 50_000_000
_NARROWEST = 1e-5

#: The time window holds at least this many filters, and the lowest default frequency is this many
#: bandwidths, where the filter no longer passes the mean.
_FILTERS, _CLEAR_OF_ZERO = 6, 9


def kernel_mean_density(
    data: Events | Counts,
    time: Any = None,
    *,
    time_bandwidth: Any = None,
    time_window: Window = "triangle",
    average: bool = True,
) -> xr.DataArray:
    """Estimate the local rate of events, by equation (10) of Roueff and von Sachs.

    The arguments are those of :func:`kernel_spectrum`.

    Examples
    --------
    >>> events = Events(np.arange(0.5, 100), window=(0, 100))
    >>> kernel_mean_density(events, [5, 50], time_bandwidth=20).values.round(3)
    array([nan,  1.])
    """
    record = series_of(data)
    width = _time_bandwidth(record, time_bandwidth)
    times = _times(record, time, width)
    values = Smoother(record, times, width, as_taper("time_window", time_window)).mean_density(
        record
    )
    array = label(record, values, {"time": record.clock.axis(times)}, average)
    return drop_scalars(array.rename("mean_density").assign_attrs(time_bandwidth=width), time=time)


def kernel_spectrum(
    data: Events | Counts,
    time: Any = None,
    omega: Any = None,
    *,
    time_bandwidth: Any = None,
    frequency_bandwidth: float | None = None,
    time_window: Window = "triangle",
    frequency_window: Window = "epanechnikov",
    normalize: bool = False,
    average: bool = True,
) -> xr.DataArray:
    """Estimate the local Bartlett density, by equation (13) of Roueff and von Sachs.

    The result is NaN wherever the windows would reach outside the observed period.

    Parameters
    ----------
    data : Events or Counts
        For counts and rounded times the estimate is of the aliased density.
    time, omega : array_like, optional
        By default 100 times, and 60 angular frequencies up to where the excess power ends.
    time_bandwidth : float or duration, optional
        The full width of the time window: the paper's ``T·b₁``.
    frequency_bandwidth : float, optional
        The paper's angular ``b₂``; the filter lasts ``1/b₂``. By default it grows in proportion
        to the frequency, as suits a spectrum that spans decades.
    time_window, frequency_window : {"triangle", "epanechnikov"}, callable or array_like
        The paper's ``w`` and ``q``. Your own is a vectorised function on [−1/2, 1/2], or heights
        spread evenly across it, at any scale. Both are real, and ``w`` is not negative.
    normalize : bool, default False
        Whether to divide by the Poisson level, ``mean density / 2π``. Above 1 means clustering,
        and below 1 inhibition.
    average : bool, default True
        Whether to average over trials. If not, the result has a ``trial`` dimension.

    References
    ----------
    Roueff and von Sachs (2019), Time-frequency analysis of locally stationary Hawkes processes.
    """
    record = series_of(data)
    setting = plan(
        record, time, omega, time_bandwidth, frequency_bandwidth, time_window, frequency_window
    )
    check_inhibition(record, setting.bands)
    values = setting.spectrum(record)
    array = label(record, values, setting.coords, average)
    if normalize:
        density = np.where(
            np.isnan(values), np.nan, setting.smoother.mean_density(record)[..., None]
        )
        level = label(record, density, setting.coords, average) / (2 * np.pi)
        array = array / level.where(level > 0)
    array = array.rename("normalized_spectrum" if normalize else "spectrum")
    array = array.assign_coords(frequency_bandwidth=("omega", setting.bandwidth))
    return drop_scalars(array.assign_attrs(time_bandwidth=setting.width), time=time, omega=omega)


class Setting(NamedTuple):
    """The grid and windows of a spectral estimate, and any bands that its range came from."""

    smoother: Smoother
    coords: dict[str, Any]
    omega: Array
    width: float
    bandwidth: Array
    taper: Taper
    bands: Bands | None

    def spectrum(self, data: Series, sizes: Array | None = None) -> Array:
        """Return the (trial, time, omega) estimate, good to about 0.2%."""
        return self.smoother.spectrum(
            data, self.omega, self.bandwidth, self.taper, self.taper.samples, sizes
        )


def plan(
    data: Series,
    time: Any,
    omega: Any,
    time_bandwidth: Any,
    frequency_bandwidth: float | None,
    time_window: Window,
    frequency_window: Window,
) -> Setting:
    """Check the arguments of a spectral estimate, and fill in their defaults."""
    width = _time_bandwidth(data, time_bandwidth)
    taper = as_taper("frequency_window", frequency_window, signed=True)
    if frequency_bandwidth is not None:
        frequency_bandwidth = positive_number("frequency_bandwidth", frequency_bandwidth)
    if omega is None:
        blocks = cut_blocks(data, default_blocks(data), 2)
        bands = average_bands(blocks, None, None, None)
        top = 2 * np.pi * (bands.edges[-1] - 1) / np.median(blocks.length)
        omegas = default_frequencies(top, frequency_bandwidth or _FILTERS / width, _FREQUENCIES)
    else:
        bands, omegas = None, Clock().numbers("omega", omega)
    bandwidth = default_bandwidths(data, omegas, width)
    if frequency_bandwidth is not None:
        bandwidth = np.full(len(omegas), frequency_bandwidth)
    times = _times(data, time, width + 1 / bandwidth.min())
    if len(times) * len(omegas) * len(data.windows) > _LARGEST_GRID:
        raise ValueError(f"Trials × times × frequencies must be at most {_LARGEST_GRID:,}.")

    smoother = Smoother(data, times, width, as_taper("time_window", time_window))
    coords = {"time": data.clock.axis(times), "omega": omegas}
    return Setting(smoother, coords, omegas, width, bandwidth, taper, bands)


def default_width(data: Series) -> float:
    """Scale the time window by the paper's rate, with the number of events in the place of T."""
    share = np.clip(1.8 * max(data.n_events, 1) ** (-2 / 7), 0.02, 0.4)
    if isinstance(data, CountRecord):
        share = max(share, min(32 / len(data), 0.5))
    return float(share * np.median(np.diff(data.windows)))


def default_frequencies(top: float, narrowest: float, size: int) -> Array:
    """Spread frequencies up to ``top``, for a ``narrowest`` frequency bandwidth."""
    return np.geomspace(min(_CLEAR_OF_ZERO * narrowest, top / 8), top, size)


def default_bandwidths(data: Series, omega: Array, width: float) -> Array:
    """Return a share of each frequency, by the paper's rate, within what windows and bins allow."""
    step = data.step
    relative = 0.3 * max(data.n_events, 1) ** (-1 / 7)
    return np.minimum(
        np.maximum(relative * np.abs(omega), _FILTERS / width), 0.25 / step if step else np.inf
    )


def _time_bandwidth(data: Series, given: Any) -> float:
    start, end = data.window
    width = default_width(data) if given is None else data.clock.duration("time_bandwidth", given)
    if width < _NARROWEST * (end - start):
        raise ValueError(
            f"time_bandwidth must be at least {_NARROWEST:g} of the window, got {given!r}; it is "
            "in the data's unit of time."
        )
    return width


def _times(data: Series, time: Any, support: float) -> Array:
    start, end = data.window
    if support > end - start:
        show = data.clock.format_duration
        raise ValueError(
            f"The estimator needs {show(support)} around each time, but the record lasts "
            f"{show(end - start)}; lower time_bandwidth, or raise frequency_bandwidth."
        )
    if time is None:
        return np.linspace(start + support / 2, end - support / 2, _TIMES)
    return data.clock.numbers("time", time)


def label(data: Series, values: Array, coords: dict[str, Any], average: bool) -> xr.DataArray:
    """Label (trial, ...) values, and average over the trials that have them."""
    if np.isnan(values).all():
        warn("No time has enough observed data around it, so the whole estimate is NaN.")
    array = xr.DataArray(values, coords, ("trial", *coords))
    if average or data.trials is None:
        return array.sum("trial", min_count=1) / array.count("trial").clip(1)
    return array.assign_coords(trial=data.trials.tolist())
