"""The forms in which a user gives a parameter to a distribution, and how a likelihood reads each.

All of them end in one vector, from which one index picks the likelihood's matrix. So the graph does
not grow with the number of trials.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.tables import TableBasis, Tabulated, TabulatedProfile
from bayeshawkes._findings import warn
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._inference.parametric import GRID_TIMES
from bayeshawkes._kernels.links import Identity
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._pymc.pieces import PriorCurve
from bayeshawkes._pymc.tensors import as_tensor, is_product, shape_of, time_step_in
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Tensor, TensorLike

#: A function that the trials share is tabulated this many times as finely as curves are reported.
#: One that differs by trial is not, since its table is larger by their number.
_REFINEMENT = 4

#: A fast function is tabulated at up to this many times, as many as the exact likelihood has cells.
_MOST_KNOTS = 2**16

#: A table is on the link scale, so a value of zero is stored as this.
_TINY = 1e-300


class Periods(NamedTuple):
    """The blocks or bins for which a tensor may hold one value each."""

    noun: str
    centre: Array
    #: (trial, period): whether that trial has a part in it.
    covered: Array
    #: Whether each lies in one trial alone.
    apart: bool = False

    @classmethod
    def of_blocks(cls, blocks: Blocks | None, n_trials: int) -> Self:
        """Return the blocks of a periodogram, of which a very small record has none."""
        if blocks is None:
            return cls("blocks", np.empty(0), np.empty((n_trials, 0), bool))
        covered, pieces = np.zeros((n_trials, len(blocks.centre)), bool), blocks.pieces()
        block, piece = np.nonzero(pieces.exposure)
        covered[pieces.trial[block, piece], block] = True
        return cls("blocks", blocks.centre, covered, blocks.trial is not None)

    def in_order(self, by_trial: bool) -> Array:
        """Return each trial's periods by time, with the last repeated to fill up the rows."""
        order = np.argsort(self.centre, kind="stable")
        if not by_trial:
            return order[None]
        rows = [order[own[order]] if own.any() else order for own in self.covered]
        return np.array([np.pad(x, (0, max(map(len, rows)) - len(x)), "edge") for x in rows])


class Setting(NamedTuple):
    """What the arguments of one distribution are bound to."""

    record: Series
    scales: Scales
    periods: Periods
    #: A time over which no function changes much, if the user gave one.
    time_step: float = np.inf
    #: The only times at which the likelihood reads a function, if those are the periods' centres.
    only_at: Array | None = None


class Argument(ABC):
    """One parameter, as the user gave it."""

    #: The same as results read it, from the draws of some ``variables``.
    parameter: ModelParameter
    variables: dict[str, Tensor]
    #: Whether it is a factor for each trial, times something that the trials share.
    separable = True
    #: Whether it has one value for each period.
    by_period = False
    #: How fast any of the library's curves in it is.
    known_step = np.inf

    @abstractmethod
    def read(self, reading: Reading) -> tuple[Tensor, Array]:
        """Return a vector, and the place in it of each of the parameter's entries."""


def bind(declared: Parameter, value: TensorLike, setting: Setting) -> Argument:
    """Tell which form a value has, and refuse one that has none."""
    if callable(value):
        return Function(declared, value, setting)
    return Values(declared, value, setting)


def gathered(
    arguments: Sequence[Argument], readings: Sequence[Reading]
) -> tuple[Tensor, Array, list[Parameter]]:
    """Return one vector, the place in it of each entry of the matrix, and what each column is."""
    vectors, places, columns, first = [], [], [], 0
    for argument, reading in zip(arguments, readings, strict=True):
        vector, place = argument.read(reading)
        vectors.append(vector)
        places.append(first + np.broadcast_to(place, (len(reading.time), place.shape[1])))
        columns += [argument.parameter.declared] * place.shape[1]
        first += vector.type.shape[0]
    return pt.concatenate(vectors), np.hstack(places), columns


class Values(Argument):
    """A tensor or numbers: a scalar, or one for each trial, for each period, or for both."""

    def __init__(self, declared: Parameter, value: TensorLike, setting: Setting) -> None:
        record, periods = setting.record, setting.periods
        tensor = as_tensor(declared, value)
        shape = _by_trial_and_period(declared, shape_of(tensor), periods)
        self._vector, self._periods = _flat(tensor), periods
        self.by_period, basis = shape[1] > 1, None
        self.separable = not self.by_period or (not periods.apart and is_product(tensor))
        #: The place in the vector of each entry of the table.
        self._places = np.arange(shape[0] * shape[1]).reshape(shape)
        if self.by_period:
            order = periods.in_order(shape[0] > 1 or periods.apart)
            self._places = self._places[:, :1] + order
            basis = TableBasis(*record.window, periods.centre[order], True)
        elif shape[0] > 1:
            basis = TableBasis(*record.window, np.zeros(shape), True)
        self._basis, self.parameter = basis, Tabulated(declared, basis, setting.scales)
        self.variables = _tabulated(self.parameter, self._vector[self._places.ravel()])

    def read(self, reading: Reading) -> tuple[Tensor, Array]:
        time, basis = reading.time, self._basis
        if basis is None:
            return self._vector, np.zeros(time.shape, int)
        if not basis.by_trial and np.array_equal(time[:, 0], self._periods.centre):
            # Blocks of trials with different windows may share a centre.
            return self._vector, np.arange(len(time))[:, None] + np.zeros(time.shape, int)
        entries = basis.entries(time.ravel(), _trials_of(reading).ravel())
        return self._vector, self._places.ravel()[entries].reshape(time.shape)


class Fixed(Argument):
    """A number."""

    def __init__(self, declared: Parameter, value: ArrayLike, setting: Setting) -> None:
        self._vector, self.variables = _flat(as_tensor(declared, value)), {}
        self.parameter = ModelParameter(declared, np.asarray(value).item(), [], setting.scales)

    def read(self, reading: Reading) -> tuple[Tensor, Array]:
        return self._vector, np.zeros(reading.time.shape, int)


class Weights(Argument):
    """One vector that holds all the weights of a kernel."""

    def __init__(self, components: Sequence[Parameter], value: Tensor, setting: Setting) -> None:
        self.parameter = TabulatedProfile(components, setting.scales)
        self._vector = _flat(as_tensor(self.parameter.declared, value))
        if (size := self._vector.type.shape[0]) != len(components):
            raise ValueError(
                f"{self.parameter.name} must hold {len(components)} values, got {size}."
            )
        self.variables = {self.parameter.name: self._vector}

    def read(self, reading: Reading) -> tuple[Tensor, Array]:
        return self._vector, np.arange(len(self.parameter.columns))[None]


class Function(Argument):
    """A function from an array of times to a tensor with time last."""

    def __init__(
        self, declared: Parameter, function: Callable[[Array], TensorLike], setting: Setting
    ) -> None:
        record, self._declared, self._function = setting.record, declared, function
        self._n_trials = len(record.windows)
        knots = np.linspace(*record.window, GRID_TIMES)
        tensor, (n_rows, n_times) = self._at(knots, 0 * knots)
        self.separable, self.known_step = is_product(tensor), time_step_in(tensor)
        if isinstance(function, PriorCurve) and _suits(function, declared, record):
            # Its results are then those of the library's own model, forecasts included.
            self.parameter = function.parameter
            self.variables = {name: _flat(x) for name, x in function.variables.items()}
            return
        time_step = min(setting.time_step, self.known_step)
        if n_times == 1:
            knots, time_step = knots[:1], np.inf
        elif setting.only_at is not None:
            knots = setting.only_at
        else:
            usual = (GRID_TIMES - 1) * (_REFINEMENT if n_rows == 1 else 1)
            size = int(np.clip(2 * record.span / time_step, usual, _MOST_KNOTS))
            knots = np.linspace(*record.window, size + 1)
        table = np.tile(knots, (n_rows, 1))
        basis = TableBasis(*record.window, table, setting.only_at is not None, time_step)
        self.parameter = Tabulated(declared, basis if table.size > 1 else None, setting.scales)
        self.variables = _tabulated(self.parameter, _flat(self._at(knots, 0 * knots)[0]))

    def read(self, reading: Reading) -> tuple[Tensor, Array]:
        places, inverse = np.unique((reading.time + 1j * reading.width).ravel(), False, True)
        tensor, (n_rows, n_times) = self._at(places.real.copy(), places.imag.copy())
        row = _trials_of(reading) * (n_rows > 1)
        return _flat(tensor), row * n_times + inverse.reshape(row.shape) * (n_times > 1)

    def _at(self, time: Array, width: Array) -> tuple[Tensor, tuple[int, int]]:
        """Return the tensor, and its numbers of trials and of times, either of which may be 1."""
        function = self._function
        value = function.means(time, width) if isinstance(function, PriorCurve) else function(time)
        tensor = as_tensor(self._declared, value)
        *more, n_rows, n_times = (1, 1, *(shape := shape_of(tensor)))
        if len(more) > 2 or n_rows not in (1, self._n_trials) or n_times not in (1, len(time)):
            by_trial = f", or ({self._n_trials}, {len(time)}) by trial" * (self._n_trials > 1)
            raise ValueError(
                f"For {len(time)} times, the function for {self._declared.name} gave the shape "
                f"{shape}; give a tensor with time last, of shape ({len(time)},){by_trial}."
            )
        return tensor, (n_rows, n_times)


def _by_trial_and_period(
    declared: Parameter, shape: tuple[int, ...], periods: Periods
) -> tuple[int, int]:
    """Return a tensor's numbers of trials and of periods, either of which may be 1."""
    name, (n_trials, n_periods) = declared.name, periods.covered.shape
    alike = np.array_equal(periods.covered, np.eye(n_trials))
    if shape == (n_trials,) == (n_periods,) and n_trials > 1 and not alike:
        warn(
            "ambiguous-shape",
            f"{name} holds {n_trials} values, and there are as many trials as {periods.noun}. It "
            f"is taken to run over the {periods.noun}.",
            "To say which, pass it as x[None, :] for time, or as x[:, None] for the trials.",
        )
    if shape == (n_trials,) != (n_periods,):
        return n_trials, 1
    *more, n_rows, n_columns = (1, 1, *shape)
    if len(more) > 2 or n_rows not in (1, n_trials) or n_columns not in (1, n_periods):
        forms = [f"one value for each of the {n_periods} {periods.noun}"] * (n_periods > 0)
        if n_trials > 1:
            forms += [f"one for each of the {n_trials} trials"]
            forms += [f"a ({n_trials}, {n_periods}) table of both"] * (n_periods > 0)
        raise ValueError(
            f"{name} has the shape {shape}; give a scalar, {''.join(f'{x}, ' for x in forms)}or a "
            "function from times to a tensor with time last."
        )
    return n_rows, n_columns


def _suits(curve: PriorCurve, declared: Parameter, record: Series) -> bool:
    """Tell whether a curve was made for this very parameter, on the same windows."""
    same_windows = np.array_equal(curve.record.windows, record.windows)
    return curve.parameter.declared == declared and same_windows


def _trials_of(reading: Reading) -> Array:
    return np.broadcast_to(0 if reading.trial is None else reading.trial, reading.time.shape)


def _flat(tensor: Tensor) -> Tensor:
    """Return a vector of known length. If a dimension is later resized, it raises an error."""
    return pt.specify_shape(tensor.ravel(), int(np.prod(shape_of(tensor))))


def _tabulated(parameter: ModelParameter, values: Tensor) -> dict[str, Tensor]:
    """Return the one variable of a tabulated parameter."""
    if parameter.bases and not isinstance(parameter.link, Identity):
        values = parameter.link.forward(pt.maximum(values, _TINY), pt)
    return dict.fromkeys(parameter.variables, values)
