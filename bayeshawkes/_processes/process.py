"""A Hawkes process whose curves are known."""

from typing import cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import is_number, positive_number, whole_number
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import Kernel, as_kernel, columns_of, join_components
from bayeshawkes._kernels.parameter import (
    BASELINE,
    BRANCHING,
    PRODUCTIVITY,
    Parameter,
    ParameterValue,
    evaluate,
)
from bayeshawkes._moments import bartlett, functional
from bayeshawkes._moments.autocovariance import autocovariance
from bayeshawkes._moments.reach import surroundings
from bayeshawkes._numerics.progress import announced
from bayeshawkes._numerics.seeds import either_seed, generator
from bayeshawkes._processes.inputs import KnownCurve, Period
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
from bayeshawkes._typing import Array, MarkSource, Seed

#: The exponential of anything larger overflows.
_LARGEST_EXPONENT = np.log(np.finfo(float).max)
#: Each cumulant is built from all the lower ones, so errors and cost grow with the order.
_HIGHEST_ORDER = 12
#: The sort of simulated times counts them in 32-bit integers.
_LARGEST_MAX_EVENTS = 2**32 - 2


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
    marks : GutenbergRichter, array_like or SciPy distribution, optional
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
        baseline: KnownCurve,
        branching: KnownCurve,
        kernel: Kernel,
        *,
        productivity: KnownCurve | None = None,
        marks: MarkSource = None,
    ) -> None:
        self._kernel = as_kernel(kernel)
        self._curves: dict[Parameter, ParameterValue] = {BASELINE: baseline, BRANCHING: branching}
        self._curves |= columns_of(kernel)
        self._n_theta, self._marked = len(self._curves) - 2, None
        if (marks is None) != (productivity is None):
            raise ValueError("Give productivity and marks together; with 0, marks have no effect.")
        if marks is not None:
            self._curves[PRODUCTIVITY], law = productivity, mark_law(marks)
            if is_number(productivity):
                check_tail(law, cast(float, productivity))
            self._marked = Marked(type(kernel), self._n_theta, law.table(), law)
        for parameter, curve in self._curves.items():
            if not callable(curve):
                if np.asarray(curve).dtype == object:
                    raise TypeError(
                        f"In a Process, {parameter.name} must be a number or a function of time, "
                        f"got {curve!r}. To estimate it, use a Model."
                    )
                evaluate(parameter, curve, np.zeros(1))

    def curves(self, time: ArrayLike) -> xr.Dataset:
        """Return every parameter, and the mean density, over ``time``.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.

        Returns
        -------
        xarray.Dataset
            ``baseline``, ``branching``, the kernel's parameters, any ``productivity``, and
            ``mean_density``.
        """
        grid = Clock().numbers("time", time)
        curves = xr.Dataset(
            {p.name: ("time", evaluate(p, curve, grid)[:, 0]) for p, curve in self._curves.items()},
            {"time": grid},
        )
        curves = xr.Dataset(
            join_components(self._kernel, {str(name): curves[name] for name in curves})
        )
        curves["mean_density"] = bartlett.mean_density(curves.baseline, curves.branching)
        return drop_scalars(curves, time=time)

    def mean_density(self, time: ArrayLike) -> xr.DataArray:
        """Return ``baseline / (1 − branching)``, the local rate of events, over ``time``.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.

        Returns
        -------
        xarray.DataArray
            Events for each unit of time.
        """
        return self.curves(time).mean_density

    def exact_mean_density(
        self, time: ArrayLike, window: Period | None = None, *, burn_in: float | None = None
    ) -> xr.DataArray:
        """Return the expected rate of events over ``time``, with no local approximation.

        It lags behind :meth:`mean_density`, which is that approximation, where the curves move
        within the life of a cluster.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.
        window : (start, end), optional
            Gives the result under ``simulate(window)``, in which the curves hold their end values
            beyond the window. By default they are followed as far as clusters reach.
        burn_in : float, optional
            The time for which the process has run before ``window``, which must then be given. By
            default, for ever.

        Returns
        -------
        xarray.DataArray
            Events for each unit of time.
        """
        if window is None and burn_in is not None:
            raise ValueError("burn_in counts back from the start of a window; pass window too.")
        grid = Clock().numbers("time", time)
        density = functional.mean_density(self._setup("time", grid, window, burn_in), grid)
        return drop_scalars(xr.DataArray(density, {"time": grid}, name="mean_density"), time=time)

    def spectrum(
        self, time: ArrayLike, omega: ArrayLike, *, bin_size: float | None = None
    ) -> xr.DataArray:
        """Return the local Bartlett density over ``time`` and angular frequency ``omega``.

        It is ``m(t)/(2π) · |1 − branching(t) · ĥ(ω; t)|⁻²``, with ``m`` the mean density.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.
        omega : float or array_like
            Angular frequencies, in radians for each unit of time.
        bin_size : float, optional
            Gives the aliased density that counts in such bins show. Times ``2π · bin_size``, that
            is the mean periodogram of the counts at ``omega · bin_size`` radians a bin. It is known
            only without marks.

        Returns
        -------
        xarray.DataArray
            The density, over (time, omega).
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

    def autocovariance(self, time: ArrayLike, lag: ArrayLike, *, bin_size: float) -> xr.DataArray:
        """Return the local covariance of two counts, ``lag`` whole bins apart, over both.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.
        lag : int or array_like
            The distances between the two counts, in whole bins. At 0 it gives the variance.
        bin_size : float
            The width of a bin.

        Returns
        -------
        xarray.DataArray
            The covariance, over (time, lag).
        """
        bin_size = positive_number("bin_size", bin_size)
        self._refuse_marks("The autocovariance")
        coords = {"time": Clock().numbers("time", time), "lag": Clock().numbers("lag", lag)}
        values = self._values(coords["time"])
        array = autocovariance(type(self._kernel), values, bin_size, coords["lag"])
        return drop_scalars(xr.DataArray(array, coords, name="autocovariance"), time=time, lag=lag)

    def cumulants(
        self,
        f: KnownCurve,
        support: Period,
        order: int = 4,
        *,
        window: Period | None = None,
        burn_in: float | None = None,
    ) -> xr.DataArray:
        """Return the cumulants of ``N(f) = Σ f(tᵢ)``: its mean, its variance, and so on.

        They follow the curves as they vary, with no local approximation.

        Parameters
        ----------
        f : callable or float
            A vectorised function of time, which may jump. With 1, ``N(f)`` is the count.
        support : (start, end)
            The period outside which ``f`` is taken to be zero.
        order : int, default 4
            How many cumulants, up to 12.
        window : (start, end), optional
            Gives the result under ``simulate(window)``, in which the curves hold their end values
            beyond the window. By default they are followed as far as clusters reach.
        burn_in : float, optional
            The time for which the process has run before the window, or before ``support`` if there
            is none. By default, for ever.

        Returns
        -------
        xarray.DataArray
            The cumulants, over ``order`` from 1.

        Examples
        --------
        >>> from bayeshawkes import Exponential
        >>> Process(1.0, 0.5, Exponential(2.0)).cumulants(1, (0, 10), order=2).values.round(1)
        array([20., 74.])
        """
        order = whole_number("order", order, 1, _HIGHEST_ORDER)
        if order > 1:
            self._refuse_marks("A cumulant past the first")
        support = parse_window(support, Clock(), "support")
        setup = self._setup("support", np.array(support), window, burn_in)
        values = functional.cumulants(setup, integrand(f, minus_infinity=False), support, order)
        return xr.DataArray(values, {"order": np.arange(1, order + 1)}, name="cumulant")

    def laplace_functional(
        self,
        f: KnownCurve,
        support: Period,
        *,
        window: Period | None = None,
        burn_in: float | None = None,
        log: bool = False,
    ) -> float:
        """Return ``E exp(N(f))``, where ``N(f) = Σ f(tᵢ)``, with no local approximation.

        Parameters
        ----------
        f : callable or float
            A vectorised function of time, of either sign. ``-numpy.inf`` gives the chance of no
            event.
        support : (start, end)
            The period outside which ``f`` is taken to be zero.
        window : (start, end), optional
            Gives the result under ``simulate(window)``, in which the curves hold their end values
            beyond the window. By default they are followed as far as clusters reach.
        burn_in : float, optional
            The time for which the process has run before the window, or before ``support`` if there
            is none. By default, for ever.
        log : bool, default False
            Whether to return the logarithm, which a long support needs.

        Returns
        -------
        float
            The expectation, or its logarithm.

        Raises
        ------
        ValueError
            If ``f`` is so large that the expectation is infinite.
        """
        self._refuse_marks("The Laplace functional")
        support = parse_window(support, Clock(), "support")
        setup = self._setup("support", np.array(support), window, burn_in)
        value = functional.log_laplace(setup, integrand(f, minus_infinity=True), support)
        if not log and value > _LARGEST_EXPONENT:
            raise ValueError(f"E exp(N(f)) is exp({value:.6g}), which overflows; pass log=True.")
        return value if log else float(np.exp(value))

    def fertility(self, time: ArrayLike, lag: ArrayLike) -> xr.DataArray:
        """Return ``branching · h(lag)``, the rate of children after an event, over both.

        Parameters
        ----------
        time : float or array_like
            The times. A single number leaves no dimension in the result.
        lag : float or array_like
            The times from parent to child.

        Returns
        -------
        xarray.DataArray
            Children for each unit of lag, over (time, lag).
        """
        coords = {"time": Clock().numbers("time", time), "lag": Clock().numbers("lag", lag)}
        values = self._values(coords["time"])
        branching, theta = values[:, 1:2], values[:, 2:]
        rate = branching * densities(type(self._kernel), coords["lag"], theta)
        return drop_scalars(xr.DataArray(rate, coords, name="fertility"), time=time, lag=lag)

    @announced("Simulating")
    def simulate(
        self,
        window: Period,
        seed: Seed = None,
        *,
        method: str = "cluster",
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
        method : {"cluster", "thinning"}
            The cluster construction, or Ogata's slower thinning, which needs a causal kernel.
        burn_in : float, optional
            The time simulated before the window, with the curves held at their first values. By
            default, long enough for the process to settle. With 0 it starts from no history.
        max_events : int, default 50,000,000
            A larger simulation raises ``ValueError``. It is never cut short.
        random_seed : int or numpy.random.Generator, optional
            Another name for ``seed``, as in PyMC. Pass only one of the two.

        Returns
        -------
        Events
            The events within the window, with their marks if the process has any.

        Examples
        --------
        >>> from bayeshawkes import Exponential
        >>> process = Process(1.0, 0.5, Exponential(2.0))
        >>> events = process.simulate((0, 1000), random_seed=1)
        >>> round(len(events) / 1000)
        2
        """
        seed = either_seed(seed, random_seed)
        window = parse_window(window, Clock())
        burn_in = _burn_in(burn_in)
        max_events = whole_number("max_events", max_events, 1, _LARGEST_MAX_EVENTS)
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
        self, name: str, times: Array, window: Period | None, burn_in: float | None
    ) -> functional.Setup:
        """Choose the window over which to follow the curves, for a moment at some times."""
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
