"""A multivariate Hawkes process whose interactions are known."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import positive_number, whole_number
from bayeshawkes._moments.network import matrix_spectrum, spectral_radius
from bayeshawkes._numerics.progress import announced
from bayeshawkes._numerics.seeds import either_seed, generator
from bayeshawkes._processes.inputs import Period, Vectorised
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.events import Events
from bayeshawkes._records.stretches import parse_window
from bayeshawkes._results import drop_scalars
from bayeshawkes._simulate.limits import LONGEST_BURN_IN, MAX_EVENTS, check_event_count
from bayeshawkes._simulate.network import simulate_network
from bayeshawkes._simulate.tabulated import tabulate
from bayeshawkes._typing import Array, Label, Seed

#: An interaction that is given as a function becomes a step function with this many steps. More
#: would follow it more closely, but make spectra slower.
_STEPS = 400
#: The default burn-in is this many times ``support / (1 − spectral radius)``. The effect of the
#: empty start fades at least e-fold in each, so next to nothing is left of it.
_BURN_IN_LIFETIMES = 10


class Network:
    """Channels that excite and inhibit each other, to simulate from or to compare a fit with.

    The intensity of a target is the positive part of ``baseline(t) + Σ strength(t) · h(t − tᵢ)``,
    summed over the earlier events of every source.

    Parameters
    ----------
    baseline : array_like or callable
        A rate for each channel, one for all, or a function from times to (channel, time).
    interactions : array_like or callable
        (target, source, step) values of ``h`` on equal steps of lag, or a function from lags to
        (target, source, lag).
    support : float
        The longest lag.
    strength : callable, optional
        A function from times to factors of 0 or more, with shape (time,) or (target, source, time).
    channels : sequence, optional
        The labels; by default 0, 1, ...

    Examples
    --------
    >>> network = Network([1, 1], [[[0], [0]], [[5], [0]]], support=0.1, channels=["a", "b"])
    >>> network.mean_density(0).values
    array([1. , 1.5])
    """

    def __init__(
        self,
        baseline: ArrayLike | Vectorised,
        interactions: ArrayLike | Vectorised,
        support: float,
        *,
        strength: Vectorised | None = None,
        channels: Iterable[Label] | None = None,
    ) -> None:
        self._support = positive_number("support", support)
        if callable(interactions):
            interactions = interactions(np.arange(0.5, _STEPS) * support / _STEPS)
        values = np.array(interactions, dtype=float, order="C")
        if (
            values.ndim != 3
            or values.shape[0] != values.shape[1]
            or not values.size
            or not np.isfinite(values).all()
        ):
            raise ValueError(
                f"interactions must be finite, over (target, source, lag); got {values.shape}."
            )
        self._channels = pd.Index(range(len(values)) if channels is None else list(channels))
        if len(self._channels) != len(values) or self._channels.has_duplicates:
            raise ValueError(f"channels must hold {len(values)} distinct labels, got {channels!r}.")
        labels, lags = (
            self._channels.to_numpy(),
            np.arange(0.5, values.shape[2]) * support / values.shape[2],
        )
        self._interactions = xr.DataArray(values, {"target": labels, "source": labels, "lag": lags})
        self._baseline, self._strength = baseline, strength
        if not callable(baseline):
            self._baselines(np.zeros(1))
        if not callable(strength):
            self._check_stable(self._strengths(np.zeros(1)))

    @property
    def interactions(self) -> xr.DataArray:
        """The step functions ``h``, over (target, source, lag)."""
        return self._interactions.copy()

    @property
    def spectral_radius(self) -> float:
        """The spectral radius of the matrix of the integrals of ``|h|``, at a strength of 1."""
        return float(
            spectral_radius(np.abs(self._interactions.values).mean(axis=2) * self._support)
        )

    def mean_density(self, time: ArrayLike) -> xr.DataArray:
        """Return the local rate of each channel.

        It takes the intensity as linear, and so is approximate where inhibition drives it to zero.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.

        Returns
        -------
        xarray.DataArray
            Events for each unit of time, over (time, channel).
        """
        baseline, interactions = self._local(time)
        matrix = np.eye(len(self._channels)) - interactions.values.mean(axis=3) * self._support
        density = baseline.copy(data=np.linalg.solve(matrix, baseline.values[..., None])[..., 0])
        return drop_scalars(density.rename(target="channel"), time=time)

    def spectrum(self, time: ArrayLike, omega: ArrayLike) -> xr.DataArray:
        """Return the local matrix Bartlett density.

        An entry is the mean of ``X_channel · conj(X_other)``, with ``X = Σ exp(−iωt)``, over 2π
        times the duration. Like :meth:`mean_density`, it takes the intensity as linear.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.
        omega : float or array_like
            Angular frequencies, in radians for each unit of time.

        Returns
        -------
        xarray.DataArray
            Complex values over (time, omega, channel, other).
        """
        return drop_scalars(matrix_spectrum(*self._local(time), omega), time=time)

    @announced("Simulating")
    def simulate(
        self,
        window: Period,
        seed: Seed = None,
        *,
        burn_in: float | None = None,
        max_events: int = MAX_EVENTS,
        random_seed: Seed = None,
    ) -> Events:
        """Draw one realisation.

        Parameters
        ----------
        window : (start, end)
            The period to return.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. A ``SeedSequence`` or a ``RandomState`` serves too.
        burn_in : float, optional
            The time simulated before the window, with the curves held at their first values. By
            default, long enough for the network to settle. With 0 it starts from no history.
        max_events : int, default 50,000,000
            A larger simulation raises ``ValueError``. It is never cut short.
        random_seed : int or numpy.random.Generator, optional
            Another name for ``seed``, as in PyMC. Pass only one of the two.

        Returns
        -------
        Events
            The events within the window, each with its channel.

        Examples
        --------
        >>> network = Network([1, 1], [[[0], [0]], [[5], [0]]], support=0.1, channels=["a", "b"])
        >>> list(network.simulate((0, 100), random_seed=1).channels)
        ['a', 'b']
        """
        seed = either_seed(seed, random_seed)
        start, end = window = parse_window(window, Clock())
        m, max_events = len(self._channels), whole_number("max_events", max_events, 1)
        baseline, strength = (
            self._baselines(np.zeros(2) + start),
            self._strengths(np.zeros(2) + start),
        )
        if callable(self._baseline):
            baseline = tabulate(self._baselines, window).values
        if callable(self._strength):
            flat = tabulate(lambda t: self._strengths(t).reshape(len(t), -1), window).values
            strength = flat.reshape(len(flat), *strength.shape[1:])
        radius = self._check_stable(strength)
        if burn_in is None:
            burn_in = min(
                _BURN_IN_LIFETIMES * self._support / (1 - radius), LONGEST_BURN_IN * (end - start)
            )
        elif burn_in != 0:
            positive_number("burn_in", burn_in)
        if self._interactions.min() >= 0:
            check_event_count(baseline.mean() * m * (end - start), max_events)

        times, channel = simulate_network(
            baseline,
            strength,
            self._interactions.values,
            self._support,
            (-float(burn_in), end - start),
            max_events,
            generator(seed),
        )
        check_event_count(len(times), max_events)
        labels = pd.Categorical.from_codes(channel[times >= 0], self._channels)
        return Events(
            np.minimum(start + times[times >= 0], end), window, channel=labels, resolution=0
        )

    def __repr__(self) -> str:
        return (
            f"Network({len(self._channels)} channels, spectral radius {self.spectral_radius:.2f})"
        )

    def _local(self, time: ArrayLike) -> tuple[xr.DataArray, xr.DataArray]:
        times = Clock().numbers("time", time)
        baseline = xr.DataArray(
            self._baselines(times), {"time": times, "target": self._channels.to_numpy()}
        )
        values = self._strengths(times)[..., None] * self._interactions.values
        return baseline, self._interactions.expand_dims(time=times).copy(data=values)

    def _baselines(self, time: Array) -> Array:
        rate = (
            self._baseline(time)
            if callable(self._baseline)
            else np.reshape(self._baseline, (-1, 1))
        )
        return _curves("baseline", rate, (len(self._channels), len(time)))

    def _strengths(self, time: Array) -> Array:
        if self._strength is not None and not callable(self._strength):
            raise TypeError(f"strength must be a function of time, got {self._strength!r}.")
        factor = 1.0 if self._strength is None else self._strength(time)
        size = len(self._channels) if np.ndim(factor) > 1 else 1
        return _curves("strength", factor, (size, size, len(time)))

    def _check_stable(self, strength: Array) -> float:
        """Refuse excitation that explodes at any of a sample of times. Return its top radius."""
        excitation = self._interactions.values.clip(0).mean(axis=2) * self._support
        rows = np.append(
            np.linspace(0, len(strength) - 1, 33).astype(int), strength.sum((1, 2)).argmax()
        )
        radius = float(spectral_radius(strength[np.unique(rows)] * excitation).max())
        if radius >= 1:
            raise ValueError(
                f"The excitation has the spectral radius {radius:.3g}, and the process explodes "
                "unless that is below 1; weaken the interactions."
            )
        return radius


def _curves(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Broadcast values with time last, and return them with time first."""
    try:
        values = np.broadcast_to(np.asarray(values, dtype=float), shape)
    except ValueError as error:
        raise ValueError(f"{name} must broadcast to {shape}, with time last: {error}") from error
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise ValueError(f"{name} must be zero or positive, got {values.min():g}.")
    return np.moveaxis(values, -1, 0).copy()
