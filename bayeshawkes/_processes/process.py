"""A Hawkes process whose curves are known."""

from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import positive_number, whole_number
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.kernel import Kernel, as_kernel, columns_of, gather
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, PRODUCTIVITY, evaluate
from bayeshawkes._moments import bartlett
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import published
from bayeshawkes._records.stretches import parse_window
from bayeshawkes._results import drop_scalars
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._simulate.marked import Marked, mark_law
from bayeshawkes._simulate.run import default_burn_in, simulate
from bayeshawkes._simulate.tabulated import tabulate
from bayeshawkes._typing import Array, Seed


class Process:
    """A locally stationary Hawkes process, to simulate from or to compare a fit with.

    Its intensity is ``λ(t) = baseline(t) + Σ branching(t) · h(t − tᵢ; θ(t))``, summed over
    earlier events. Every parameter is a number or a vectorised function of time.

    Parameters
    ----------
    baseline : float or callable
        The rate of events that have no parent.
    branching : float or callable
        The mean number of children of an event, from 0 to below 1.
    kernel : Kernel
        The law ``h`` of the lag from parent to child, with every parameter given.
    productivity : float or callable, optional
        An event's children are in proportion to ``exp(productivity · mark)``.
    marks : array_like or SciPy distribution, optional
        The law of the marks, or a sample to draw them from.

    Examples
    --------
    >>> from bayeshawkes import Exponential
    >>> process = Process(baseline=1.0, branching=0.5, kernel=Exponential(rate=2.0))
    >>> float(process.mean_density(0.0))
    2.0
    """

    def __init__(
        self,
        baseline: Any,
        branching: Any,
        kernel: Kernel,
        *,
        productivity: Any = None,
        marks: Any = None,
    ) -> None:
        self._kernel = as_kernel(kernel)
        self._curves = {BASELINE: baseline, BRANCHING: branching}
        self._curves |= columns_of(kernel)
        self._n_theta, self._marked = len(self._curves) - 2, None
        if (marks is None) != (productivity is None):
            raise ValueError("Give productivity and marks together; with 0, marks have no effect.")
        if marks is not None:
            self._curves[PRODUCTIVITY], law = productivity, mark_law(marks)
            self._marked = Marked(type(kernel), self._n_theta, law.table(), law)
        for parameter, curve in self._curves.items():
            if not callable(curve):
                if np.asarray(curve).dtype == object:
                    raise TypeError(
                        f"In a Process, {parameter.name} must be a number or a function of time, "
                        f"got {curve!r}. To estimate it, use a Model."
                    )
                evaluate(parameter, curve, np.zeros(1))

    def curves(self, time: Any) -> xr.Dataset:
        """Return every parameter, and the mean density, over ``time``."""
        grid = Clock().numbers("time", time)
        curves = xr.Dataset(
            {p.name: ("time", evaluate(p, curve, grid)[:, 0]) for p, curve in self._curves.items()},
            {"time": grid},
        )
        curves = xr.Dataset(gather(self._kernel, {str(name): curves[name] for name in curves}))
        curves["mean_density"] = bartlett.mean_density(curves.baseline, curves.branching)
        return drop_scalars(curves, time=time)

    def mean_density(self, time: Any) -> xr.DataArray:
        """Return ``baseline / (1 − branching)``, the local rate of events, over ``time``."""
        return self.curves(time).mean_density

    def spectrum(self, time: Any, omega: Any, *, bin_size: float | None = None) -> xr.DataArray:
        """Return the local Bartlett density over ``time`` and angular frequency ``omega``.

        It is ``m(t)/(2π) · |1 − branching(t) · ĥ(ω; t)|⁻²``, with ``m`` the mean density. With
        ``bin_size`` it is the aliased density that binned counts show; times ``2π · bin_size``,
        that is the mean periodogram of the counts at ``omega · bin_size`` radians a bin.
        """
        bin_size = None if bin_size is None else positive_number("bin_size", bin_size)
        coords = {"time": Clock().numbers("time", time), "omega": Clock().numbers("omega", omega)}
        values = self._values(coords["time"])
        density = bartlett.spectrum(type(self._kernel), values, coords["omega"], bin_size)
        if self._marked:
            if bin_size is not None:
                raise ValueError("The spectrum of binned counts is known only without marks.")
            kernel, n_theta, table, _ = self._marked
            rows = self._rows(coords["time"])
            density *= bartlett.mark_gain(kernel, rows, n_theta, table, coords["omega"])
        return drop_scalars(xr.DataArray(density, coords, name="spectrum"), time=time, omega=omega)

    def fertility(self, time: Any, lag: Any) -> xr.DataArray:
        """Return ``branching · h(lag)``, the rate of children after an event, over both."""
        coords = {"time": Clock().numbers("time", time), "lag": Clock().numbers("lag", lag)}
        values = self._values(coords["time"])
        rate = values[:, 1:2] * densities(type(self._kernel), coords["lag"], values[:, 2:])
        return drop_scalars(xr.DataArray(rate, coords, name="fertility"), time=time, lag=lag)

    def simulate(
        self,
        window: Any,
        seed: Seed = None,
        *,
        method: str = "cluster",
        burn_in: float | None = None,
        max_events: int = MAX_EVENTS,
    ) -> Events:
        """Draw one realisation.

        Parameters
        ----------
        window : (start, end)
            The period to return.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same events.
        method : {"cluster", "thinning"}
            The cluster construction, or Ogata's slower thinning, which needs a causal kernel.
        burn_in : float, optional
            The time simulated before the window, with the curves held at their first values. By
            default, long enough for the process to settle. With 0 it starts from no history.
        max_events : int
            A larger simulation raises ``ValueError``. It is never cut short.
        """
        window = parse_window(window, Clock())
        if burn_in is not None:
            burn_in = 0.0 if burn_in == 0 else positive_number("burn_in", burn_in)
        max_events = whole_number("max_events", max_events, 1, 2**32 - 2)
        if self._marked:
            if method != "cluster" or not self._kernel.causal:
                raise ValueError("A process with marks needs method='cluster' and a causal kernel.")
            if burn_in is None:
                burn_in = default_burn_in(type(self._kernel), tabulate(self._values, window))
            table = tabulate(self._rows, window)
            times, marks = self._marked.simulate(table, generator(seed), None, burn_in, max_events)
            return published(EventRecord(Clock(), times, np.array([window]), mark=marks))
        times = simulate(
            type(self._kernel),
            tabulate(self._values, window),
            generator(seed),
            method=method,
            burn_in=burn_in,
            max_events=max_events,
        )
        return published(EventRecord(Clock(), times, np.array([window])))

    def __repr__(self) -> str:
        baseline, branching = self._curves[BASELINE], self._curves[BRANCHING]
        marked = f", productivity={self._curves[PRODUCTIVITY]!r}" if self._marked else ""
        return f"Process({baseline=}, {branching=}, kernel={self._kernel!r}{marked})"

    def _values(self, time: Array) -> Array:
        """Return one row of (baseline, branching, *theta) for each time."""
        return np.ascontiguousarray(self._rows(time)[:, : 2 + self._n_theta])

    def _rows(self, time: Array) -> Array:
        """Return the same, followed by any productivity."""
        return np.hstack([evaluate(p, curve, time) for p, curve in self._curves.items()])
