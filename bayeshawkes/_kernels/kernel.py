"""The contract that every kernel keeps."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.parameter import Parameter, ParameterValue, checked, split
from bayeshawkes._numerics.jit import is_ours
from bayeshawkes._typing import Array

#: Converts a named duration to a number.
ToNumber = Callable[[str, Any], float]

#: Results already use these names, so a kernel's parameters cannot.
_RESERVED = ("baseline", "branching", "mean_density", "time", "chain", "draw", "component")


class Kernel(ABC):
    """The law of the lag from an event to its child: a density of mass 1.

    A subclass lists its ``parameters`` and writes three static methods in the Python that Numba
    compiles. Each receives ``theta``, the vector of parameter values in the order listed.

    For the exact likelihood it adds ``cumulative(lag, theta)``, which returns ``∫ h(t) dt`` and
    ``∫ t h(t) dt`` from 0 to ``lag``.

    Parameters
    ----------
    *args : float or curve
        The values of the ``parameters``, in the order listed. In a :class:`Process` each is a
        number or a function of time. A model estimates one that is left out as a constant.
    **kwargs : float or curve
        The same, by name.

    Attributes
    ----------
    parameters : tuple of Parameter
        The name and the kind of each parameter.
    causal : bool
        Whether every child comes after its parent. Set it to False if lags can be negative.

    Examples
    --------
    >>> import math
    >>> class Erlang2(Kernel):
    ...     parameters = (Parameter("rate", "rate"),)
    ...
    ...     @staticmethod
    ...     def density(lag, theta):
    ...         return theta[0] ** 2 * lag * math.exp(-theta[0] * lag) if lag > 0 else 0.0
    ...
    ...     @staticmethod
    ...     def draw(rng, theta):
    ...         return rng.standard_gamma(2.0) / theta[0]
    ...
    ...     @staticmethod
    ...     def transform(omega, theta):
    ...         return 1 / (1 + 1j * omega / theta[0]) ** 2
    >>> Erlang2(rate=3.0)
    Erlang2(rate=3.0)
    """

    parameters: tuple[Parameter, ...]

    #: Whether every child comes after its parent.
    causal: ClassVar[bool] = True

    #: What users know it as, if that is not the name of its class.
    _title: ClassVar[str] = ""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Let a built-in kernel's formulas inherit their docstrings, for tools that read those."""
        super().__init_subclass__(**kwargs)
        if is_built_in(cls):
            for name in Kernel.__abstractmethods__:
                formula = getattr(cls, name)
                formula.__doc__ = formula.__doc__ or getattr(Kernel, name).__doc__

    def __init__(self, *args: ParameterValue, **kwargs: ParameterValue) -> None:
        slots = [
            inspect.Parameter(p.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
            for p in self.parameters
        ]
        given = inspect.Signature(slots).bind(*args, **kwargs).arguments
        self._values: Mapping[str, ParameterValue] = {
            p.name: given.get(p.name) for p in self.parameters
        }
        self._columns: dict[Parameter, ParameterValue] = {}
        for parameter in self.parameters:
            if parameter.name in _RESERVED or not parameter.name.isidentifier():
                raise ValueError(f"A kernel's parameter cannot be called {parameter.name!r}.")
            columns = split(parameter, self._values[parameter.name])
            numbers = [checked(p, value) for p, value in columns.items() if is_number(value)]
            if (
                parameter.kind == "weight"
                and len(numbers) == parameter.size != 0
                and not any(numbers)
            ):
                raise ValueError(f"{parameter.name} are all zero; make one positive.")
            self._columns |= columns

    @staticmethod
    @abstractmethod
    def density(lag: float, theta: Array) -> float:
        """Return the density ``h(lag)``.

        Parameters
        ----------
        lag : float
            The time from parent to child, of either sign.
        theta : numpy.ndarray
            The values of the ``parameters``, in the order listed.

        Returns
        -------
        float
            The density, for each unit of time.
        """

    @staticmethod
    @abstractmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        """Return one random lag.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        theta : numpy.ndarray
            The values of the ``parameters``, in the order listed.

        Returns
        -------
        float
            A draw from the density.
        """

    @staticmethod
    @abstractmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        """Return the Fourier transform ``∫ h(t) exp(−iωt) dt``, and fill in its gradient.

        A subclass may leave out ``gradient``, and get slower numerical derivatives.

        Parameters
        ----------
        omega : float
            The angular frequency, 0 or more.
        theta : numpy.ndarray
            The values of the ``parameters``, in the order listed.
        gradient : numpy.ndarray
            A complex array, to be filled with the derivative in each entry of ``theta``.

        Returns
        -------
        complex
            The transform, which is 1 at frequency zero.
        """

    def _completed(
        self, shortest: float, longest: float, span: float, to_number: ToNumber
    ) -> "Kernel":
        """Fill in settings left to the data, given the lags that they resolve and their length."""
        return self

    @classmethod
    def _simplest(cls, theta: Array) -> tuple[type["Kernel"], Array]:
        """Return any simpler kernel with the same lags, and its own rows of ``theta``."""
        return cls, theta

    def _reported(self, curves: Mapping[str, Any]) -> dict[str, Any]:
        """Add, to the values of the parameters, whatever else a result should show."""
        return dict(curves)

    def _weight_lags(self) -> Array | None:
        """Return the lag that each weight stands for, if the weights are ordered by lag."""
        return None

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid | None:
        """Return fixed densities of which it is a weighted sum over these lags, if any."""
        return None

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._values.items() if value is not None)
        sizes = {f"n={p.size}" for p in self.parameters if p.size}
        return f"{type(self).__name__}({', '.join([*sizes, *given])})"


def as_kernel(kernel: object) -> Kernel:
    """Return ``kernel``, if it is one."""
    if not isinstance(kernel, Kernel):
        raise TypeError(f"kernel must be a kernel such as Exponential(rate=1.0), got {kernel!r}.")
    return kernel


def columns_of(kernel: Kernel) -> Mapping[Parameter, ParameterValue]:
    """Return one scalar for each entry of ``theta``, with its number, curve or tensor."""
    return as_kernel(kernel)._columns


def completed(
    kernel: Kernel, lags: tuple[float, float], span: float, to_number: ToNumber
) -> Kernel:
    """Fill in settings left to the data, given the ``lags`` that they resolve and their length."""
    return as_kernel(kernel)._completed(*lags, span, to_number)


def feature_grid(kernel: Kernel, shortest: float, longest: float) -> FeatureGrid | None:
    """Return the fixed densities that the kernel is a sum of, if there are any."""
    return kernel._feature_grid(shortest, longest)


def profile_lags(kernel: Kernel) -> Array | None:
    """Return the lag at which each weight lies, if all are unknown and have one smooth prior."""
    weights = [value for p, value in kernel._columns.items() if p.kind == "weight"]
    return kernel._weight_lags() if all(value is None for value in weights) else None


def title_of(kernel: Kernel) -> str:
    """Return the name that users know a kernel by."""
    return kernel._title or type(kernel).__name__


def is_built_in(kernel: type[Kernel]) -> bool:
    """Tell the library's kernels from a user's."""
    return is_ours(kernel.__module__)


@cache
def built_in_kernels() -> dict[str, type[Kernel]]:
    """Return the kernels that the files of this folder define, by name."""
    folder = import_module(__name__.rpartition(".")[0])
    modules = (import_module(f"{folder.__name__}.{m.name}") for m in iter_modules(folder.__path__))
    return {
        name: kernel
        for module in modules
        for name, kernel in inspect.getmembers(module, inspect.isclass)
        if issubclass(kernel, Kernel) and not inspect.isabstract(kernel)
    }


def join_components(kernel: Kernel, curves: Mapping[str, Any]) -> dict[str, Any]:
    """Join the scalars of each vector along ``component``, with weights that add up to 1."""
    curves = dict(curves)
    for parameter in kernel.parameters:
        if not parameter.size or parameter.name in curves:
            continue
        entries = [curves.pop(p.name) for p in split(parameter, None)]
        if any(isinstance(entry, xr.DataArray) for entry in entries):
            joined = xr.concat(xr.broadcast(*map(xr.DataArray, entries)), "component")
            joined = joined.transpose(..., "component").assign_coords(component=range(len(entries)))
            curves[parameter.name] = joined / (
                joined.sum("component") if parameter.kind == "weight" else 1
            )
    return kernel._reported(curves)
