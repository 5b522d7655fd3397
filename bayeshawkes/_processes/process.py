"""A Hawkes process whose curves are known."""

from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import is_number, positive_number, whole_number
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import Kernel, as_kernel, columns_of, gather
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, PRODUCTIVITY, evaluate
from bayeshawkes._moments import bartlett, functional
from bayeshawkes._moments.autocovariance import autocovariance
from bayeshawkes._moments.reach import surroundings
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._processes.integrand import integrand
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import published
from bayeshawkes._records.stretches import parse_window
from bayeshawkes._results import drop_scalars
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._simulate.marked import Marked, check_tail, mark_law
from bayeshawkes._simulate.run import default_burn_in, simulate
from bayeshawkes._simulate.tabulated import tabulate
from bayeshawkes._typing import Array, Seed

_LARGEST_EXPONENT = np.log(np.finfo(float).max)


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
            if is_number(productivity):
                check_tail(law, productivity)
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

    def exact_mean_density(
        self, time: Any, window: Any = None, *, burn_in: float | None = None
    ) -> xr.DataArray:
        """Return the expected rate of events over ``time``, with no local approximation.

        It lags behind :meth:`mean_density`, which is that approximation, where the curves move
        within the life of a cluster. The other arguments are those of :meth:`cumulants`.
        """
        if window is None and burn_in is not None:
            raise ValueError("burn_in counts back from the start of a window; pass window too.")
        grid = Clock().numbers("time", time)
        density = functional.mean_density(self._setup("time", grid, window, burn_in), grid)
        return drop_scalars(xr.DataArray(density, {"time": grid}, name="mean_density"), time=time)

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

    def autocovariance(self, time: Any, lag: Any, *, bin_size: float) -> xr.DataArray:
        """Return the local covariance of two counts, ``lag`` whole bins apart, over both."""
        bin_size = positive_number("bin_size", bin_size)
        self._refuse_marks("The autocovariance")
        coords = {"time": Clock().numbers("time", time), "lag": Clock().numbers("lag", lag)}
        values = self._values(coords["time"])
        array = autocovariance(type(self._kernel), values, bin_size, coords["lag"])
        return drop_scalars(xr.DataArray(array, coords, name="autocovariance"), time=time, lag=lag)

    def cumulants(
        self,
        f: Any,
        support: Any,
        order: int = 4,
        *,
        window: Any = None,
        burn_in: float | None = None,
    ) -> xr.DataArray:
        """Return the cumulants of ``N(f) = Σ f(tᵢ)``: its mean, its variance, and so on.

        They follow the curves as they vary, with no local approximation.

        Parameters
        ----------
        f : callable or float
            A vectorised function of time, which may jump. With 1, ``N(f)`` is the count.
        support : (start, end)
            ``f`` is taken to be zero outside it.
        order : int
            How many cumulants, up to 12.
        window : (start, end), optional
            Gives the cumulants under ``simulate(window)``, in which the curves hold their end
            values beyond the window. By default they are followed as far as clusters reach.
        burn_in : float, optional
            The time for which the process has run before the window, or before ``support`` if
            there is none. By default, for ever.

        Examples
        --------
        >>> from bayeshawkes import Exponential
        >>> Process(1.0, 0.5, Exponential(2.0)).cumulants(1, (0, 10), order=2).values.round(1)
        array([20., 74.])
        """
        order = whole_number("order", order, 1, 12)
        if order > 1:
            self._refuse_marks("A cumulant past the first")
        support = parse_window(support, Clock(), "support")
        setup = self._setup("support", np.array(support), window, burn_in)
        values = functional.cumulants(setup, integrand(f, minus_infinity=False), support, order)
        return xr.DataArray(values, {"order": np.arange(1, order + 1)}, name="cumulant")

    def laplace_functional(
        self,
        f: Any,
        support: Any,
        *,
        window: Any = None,
        burn_in: float | None = None,
        log: bool = False,
    ) -> float:
        """Return ``E exp(N(f))``, or with ``log`` its logarithm, which a long window needs.

        The other arguments are those of :meth:`cumulants`. ``f`` may have either sign, and
        ``-numpy.inf`` gives the chance of no event. If ``f`` is so large that the expectation is
        infinite, that raises ``ValueError``.
        """
        self._refuse_marks("The Laplace functional")
        support = parse_window(support, Clock(), "support")
        setup = self._setup("support", np.array(support), window, burn_in)
        value = functional.log_laplace(setup, integrand(f, minus_infinity=True), support)
        if not log and value > _LARGEST_EXPONENT:
            raise ValueError(f"E exp(N(f)) is exp({value:.6g}), which overflows; pass log=True.")
        return value if log else float(np.exp(value))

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
        burn_in = _burn_in(burn_in)
        max_events = whole_number("max_events", max_events, 1, 2**32 - 2)
        if self._marked:
            if method != "cluster" or not self._kernel.causal:
                raise ValueError("A process with marks needs method='cluster' and a causal kernel.")
            if burn_in is None:
                burn_in = default_burn_in(type(self._kernel), tabulate(self._values, window))
            table = tabulate(self._rows, window)
            times, marks, _ = self._marked.simulate(
                table, generator(seed), None, burn_in, max_events
            )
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

    def _setup(
        self, name: str, times: Array, window: Any, burn_in: float | None
    ) -> functional.Setup:
        """Say over what period the curves are followed, for a result at some times."""
        if isinstance(self._kernel, Discrete):
            raise TypeError("Exact moments need lags with a density; use Histogram for Discrete.")
        if not len(times):
            raise ValueError(f"{name} is empty; pass at least one time.")
        first, last = float(times.min()), float(times.max())
        if window is None and burn_in is None:
            window = surroundings(self._kernel, self._values, first, last)
        start, end = parse_window((first, last) if window is None else window, Clock())
        if first < start or last > end:
            raise ValueError(
                f"{name} runs from {first:g} to {last:g}, beyond window={window}; widen that."
            )
        return functional.Setup(self._kernel, self._values, (start, end), _burn_in(burn_in))

    def _refuse_marks(self, subject: str) -> None:
        if self._marked and self._curves[PRODUCTIVITY] != 0:
            raise ValueError(
                f"{subject} is known only without marks. "
                "Estimate it from simulate, or leave out productivity and marks."
            )

    def _values(self, time: Array) -> Array:
        """Return one row of (baseline, branching, *theta) for each time."""
        return np.ascontiguousarray(self._rows(time)[:, : 2 + self._n_theta])

    def _rows(self, time: Array) -> Array:
        """Return the same, followed by any productivity."""
        return np.hstack([evaluate(p, curve, time) for p, curve in self._curves.items()])


def _burn_in(value: float | None) -> float | None:
    if value is None:
        return None
    return 0.0 if value == 0 else positive_number("burn_in", value)
