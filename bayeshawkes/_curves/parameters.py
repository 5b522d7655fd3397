"""The parameters of a model, by name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.magnitudes import MagnitudeParameters, MagnitudeValues
from bayeshawkes._curves.model_parameter import Designs, ModelParameter, Profile
from bayeshawkes._curves.scalars import Scalar
from bayeshawkes._kernels.parameter import BRANCHING
from bayeshawkes._typing import Array


class Parameters:
    """Looks parameters up by name, and iterates in the order of the likelihood's columns."""

    def __init__(self, members: Iterable[ModelParameter]) -> None:
        self._members = tuple(members)
        self._starts = np.cumsum([0, *(len(member.columns) for member in self._members)]).tolist()

    def __iter__(self) -> Iterator[ModelParameter]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, name: str) -> ModelParameter:
        return {parameter.name: parameter for parameter in self}[name]

    @property
    def scalars(self) -> list[Scalar]:
        """Every level, and then every amplitude."""
        return [p.level for p in self] + [a for p in self for a in p.amplitudes.values()]

    @property
    def varies(self) -> bool:
        """Whether any of them depends on time, or on place."""
        return any(parameter.varies for parameter in self)

    @property
    def by_trial(self) -> bool:
        """Whether any of them differs from trial to trial."""
        return any(parameter.by_trial for parameter in self)

    @property
    def fixed(self) -> bool:
        """Whether all of them are given."""
        return all(parameter.fixed for parameter in self)

    @property
    def resolution(self) -> float:
        """A time over which none of the cycles and covariates changes much."""
        return min(parameter.resolution for parameter in self)

    @property
    def n_columns(self) -> int:
        """The length of a row of their values at one time."""
        return self._starts[-1]

    @property
    def weight_profile(self) -> Profile | None:
        """The first of them that gives a kernel's weights as a profile, if any does."""
        return next((p for p in self if isinstance(p, Profile) and p.holds_weights), None)

    def column(self, parameter: ModelParameter) -> int:
        """Return where a parameter starts in a row of values at one time."""
        return self._starts[self._members.index(parameter)]

    def typical_row(self) -> Array:
        """Return a row of values at the centre of the priors."""
        levels = [p.level.value if p.fixed else p.link.inverse(p.level.centre) for p in self]
        return np.repeat(levels, [len(parameter.columns) for parameter in self])

    def matrix(
        self, draws: Mapping[str, Array], designs: Sequence[Designs], times: Sequence[Array]
    ) -> Array:
        """Return (draw, row, column) values, with each parameter read at its own times."""
        size = len(next(iter(draws.values())))
        blocks = [
            np.broadcast_to(p.at(draws, own, time), (size, len(time), p.shape(time)[1]))
            for p, own, time in zip(self, designs, times, strict=True)
        ]
        return np.concatenate(blocks, axis=2)


class Values(NamedTuple):
    """Rows of values of one Hawkes process, by name. Each is a view, over the leading axes."""

    baseline: Array
    branching: Array
    #: The kernel's parameters, along a last axis.
    theta: Array
    #: Those three together, as the compiled routines take them.
    process: Array
    #: The exponent of the mark and any tilts and floors, along a last axis.
    mark_slopes: Array
    #: ``None`` where the model has no such parameter.
    magnitudes: MagnitudeValues | None
    reporting: Array | None
    dispersion: Array | None
    initial_rate: Array | None
    initial_growth: Array | None
    promptness: Array | None


class HawkesParameters(Parameters):
    """Those of one Hawkes process. What the model does not have is ``None``."""

    def __init__(
        self,
        baseline: ModelParameter,
        branching: ModelParameter,
        kernel: Iterable[ModelParameter],
        *,
        productivity: ModelParameter | None = None,
        tilt: ModelParameter | None = None,
        floor: ModelParameter | None = None,
        magnitudes: MagnitudeParameters | None = None,
        reporting: ModelParameter | None = None,
        dispersion: ModelParameter | None = None,
        initial_rate: ModelParameter | None = None,
        initial_growth: ModelParameter | None = None,
        promptness: ModelParameter | None = None,
    ) -> None:
        self.baseline, self.branching, self.kernel = baseline, branching, Parameters(kernel)
        #: How a parent's mark acts. With a tilt and a floor, it differs from lag to lag.
        self.productivity, self.tilt, self.floor = productivity, tilt, floor
        self.mark_slopes = Parameters(filter(None, (productivity, tilt, floor)))
        #: The law of the marks, and the detection of small events. They follow the process's own.
        self.magnitudes, of_marks = magnitudes, () if magnitudes is None else magnitudes.members
        self.n_process_columns = 2 + self.kernel.n_columns + self.mark_slopes.n_columns
        #: How counts were observed, and their rate before the record.
        self.reporting, self.dispersion, self.initial_rate = reporting, dispersion, initial_rate
        #: Those of counts that are recorded after a delay, and of counts that are still coming in.
        self.initial_growth, self.promptness = initial_growth, promptness
        observation = filter(
            None, (reporting, dispersion, initial_rate, initial_growth, promptness)
        )
        process = baseline, branching, *self.kernel, *self.mark_slopes
        super().__init__([*process, *of_marks, *observation])
        if taken := {p.name for p in of_marks} & {p.name for p in self.kernel}:
            raise ValueError(f"The kernel's {min(taken)} is a name that marks= uses; rename it.")
        if baseline.level.value == 0:
            raise ValueError("baseline is fixed at 0, which allows no events; make it positive.")
        if self.fixed:
            raise ValueError("Every parameter is fixed; make one a curve, or use a Process.")

    @property
    def is_poisson(self) -> bool:
        """Whether branching is fixed at 0, so that the kernel plays no part."""
        return bool(self.branching.level.value == 0)

    @property
    def is_renewal(self) -> bool:
        """Whether they are those of the renewal likelihood, whose noise is passed on."""
        return self.initial_rate is not None

    @property
    def may_pass_one(self) -> bool:
        """Whether branching is free to pass 1."""
        return self.branching.declared != BRANCHING

    @property
    def reads_marks(self) -> bool:
        """Whether the likelihood reads the marks, for their children or for their law."""
        return self.productivity is not None or self.magnitudes is not None

    @property
    def loses_events(self) -> bool:
        """Whether some of the events go unrecorded."""
        return self.magnitudes is not None and not self.magnitudes.recording.is_complete

    def named(self, rows: Array) -> Values:
        """Name the columns of rows in which each parameter is read at one time."""
        end, magnitudes = 2 + self.kernel.n_columns, None
        if self.magnitudes is not None:
            magnitudes = self.magnitudes.named(rows[..., self.n_process_columns :])

        def column(parameter: ModelParameter | None) -> Array | None:
            return None if parameter is None else rows[..., self.column(parameter)]

        return Values(
            baseline=rows[..., 0],
            branching=rows[..., 1],
            theta=rows[..., 2:end],
            process=rows[..., :end],
            mark_slopes=rows[..., end : self.n_process_columns],
            magnitudes=magnitudes,
            reporting=column(self.reporting),
            dispersion=column(self.dispersion),
            initial_rate=column(self.initial_rate),
            initial_growth=column(self.initial_growth),
            promptness=column(self.promptness),
        )
