"""The kernel estimators of Roueff and von Sachs (2019), which assume no model."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import positive_number
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import Taper, Window, as_taper
from bayeshawkes._findings import Option, warn
from bayeshawkes._numerics.progress import announced
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._periodogram.bands import average as average_bands
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS, cut_blocks, default_blocks
from bayeshawkes._periodogram.inhibition import check_inhibition
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, series_of
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array, Duration, Times

#: By default there are this many times, which is enough for a smooth plot.
_DEFAULT_TIMES = 100

#: By default there are this many frequencies. They are fewer than the times because each costs a
#: pass over the events.
_DEFAULT_FREQUENCIES = 60

#: An estimate holds at most this many values over all trials, which take 400 MB.
_LARGEST_GRID = 50_000_000

#: The time window is at least this share of the record. A narrower one is probably in the wrong
#: unit, and would need millions of nodes.
_NARROWEST = 1e-5

#: By default the time window is at least this many times as long as the filter, so that it averages
#: several independent values of the power.
_FILTERS_PER_WINDOW = 6

#: The lowest default frequency is this many bandwidths, which is about where the main lobe of the
#: default filter ends. Below that, the mean rate would leak into the estimate.
_CLEAR_OF_ZERO = 9

#: So the time window must span this many radians of the lowest frequency.
RADIANS_IN_WINDOW = _CLEAR_OF_ZERO * _FILTERS_PER_WINDOW


def kernel_mean_density(
    data: Events | Counts,
    time: Times | None = None,
    *,
    time_bandwidth: Duration | None = None,
    time_window: Window = "triangle",
    average: bool = True,
) -> xr.DataArray:
    """Estimate the local rate of events, by equation (10) of Roueff and von Sachs.

    Parameters
    ----------
    data : Events or Counts
        A record of one channel.
    time : array_like, optional
        By default, 100 times across the record.
    time_bandwidth : float or duration, optional
        The full width of the time window. By default it narrows as the events grow in number.
    time_window : {"triangle", "epanechnikov"}, callable or array_like
        The shape of that window, as in :func:`kernel_spectrum`.
    average : bool, default True
        Whether to average over trials. If not, the result has a ``trial`` dimension.

    Returns
    -------
    xarray.DataArray
        Events per unit of time, over ``time``. It is NaN wherever the window would reach outside
        the observed period.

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


@announced("Estimating the spectrum")
def kernel_spectrum(
    data: Events | Counts,
    time: Times | None = None,
    omega: ArrayLike | None = None,
    *,
    time_bandwidth: Duration | None = None,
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

    Returns
    -------
    xarray.DataArray
        Over (time, omega). The bandwidths that were used are its attribute ``time_bandwidth`` and
        its coordinate ``frequency_bandwidth``.

    References
    ----------
    Roueff and von Sachs (2019), Time-frequency analysis of locally stationary Hawkes processes.

    Examples
    --------
    A Poisson process has a normalised spectrum near 1.

    >>> events = Events(np.random.default_rng(1).uniform(0, 1000, 5000), window=(0, 1000))
    >>> spectrum = kernel_spectrum(events, 500, [20, 40], normalize=True)
    >>> spectrum.values.round()
    array([1., 1.])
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
    time: Times | None,
    omega: ArrayLike | None,
    time_bandwidth: Duration | None,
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
        if data.n_events < FEWEST_EVENTS:
            raise ValueError(
                f"data holds {data.n_events} events, and a spectrum needs at least {FEWEST_EVENTS} "
                "to choose its own frequencies. For so few, give them as omega."
            )
        blocks = cut_blocks(data, default_blocks(data), 2)
        bands = average_bands(blocks, None, None, None)
        top = 2 * np.pi * (bands.edges[-1] - 1) / np.median(blocks.length)
        omegas = default_frequencies(
            top, frequency_bandwidth or _FILTERS_PER_WINDOW / width, _DEFAULT_FREQUENCIES
        )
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


def default_margin(data: Series) -> float:
    """Return how far from either end a spectral estimate with the default windows must keep."""
    return default_width(data) * (1 + 1 / _FILTERS_PER_WINDOW) / 2


def default_frequencies(top: float, narrowest: float, size: int) -> Array:
    """Return log-spaced frequencies up to ``top``, given the ``narrowest`` frequency bandwidth."""
    return np.geomspace(min(_CLEAR_OF_ZERO * narrowest, top / 8), top, size)


def default_bandwidths(data: Series, omega: Array, width: float) -> Array:
    """Return a share of each frequency, by the paper's rate, within what windows and bins allow."""
    step = data.step
    relative = 0.3 * max(data.n_events, 1) ** (-1 / 7)
    return np.minimum(
        np.maximum(relative * np.abs(omega), _FILTERS_PER_WINDOW / width),
        0.25 / step if step else np.inf,
    )


def _time_bandwidth(data: Series, given: Duration | None) -> float:
    start, end = data.window
    width = default_width(data) if given is None else data.clock.duration("time_bandwidth", given)
    if width < _NARROWEST * (end - start):
        raise ValueError(
            f"time_bandwidth must be at least {_NARROWEST:g} of the window, got {given!r}; it is "
            "in the data's unit of time."
        )
    return width


def _times(data: Series, time: Times | None, support: float) -> Array:
    start, end = data.window
    if support > end - start:
        show = data.clock.format_duration
        raise ValueError(
            f"The estimator needs {show(support)} around each time, but the record lasts "
            f"{show(end - start)}; lower time_bandwidth, or raise frequency_bandwidth."
        )
    if time is None:
        return np.linspace(start + support / 2, end - support / 2, _DEFAULT_TIMES)
    return data.clock.numbers("time", time)


def label(data: Series, values: Array, coords: dict[str, Any], average: bool) -> xr.DataArray:
    """Label (trial, ...) values, and average over the trials that have them."""
    if np.isnan(values).all():
        warn(
            "empty-estimate",
            "No time has enough observed data around it, so the whole estimate is NaN.",
            "Ask for times further from the ends and from any gaps, or lower {}.",
            Option("time_bandwidth", None, "time_bandwidth"),
        )
    array = xr.DataArray(values, coords, ("trial", *coords))
    if average or data.trials is None:
        return array.sum("trial", min_count=1) / array.count("trial").clip(1)
    return array.assign_coords(trial=data.trials.tolist())
