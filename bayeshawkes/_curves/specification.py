"""From the curves and the kernel that a user asks for to the parameters of one Hawkes process."""

from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import CurveLike, Spline, bases_of, is_uniform, with_knots
from bayeshawkes._curves.magnitudes import MagnitudeParameters
from bayeshawkes._curves.model_parameter import ModelParameter, Profile, with_weight_profile
from bayeshawkes._curves.parameters import HawkesParameters, Parameters
from bayeshawkes._curves.scalars import PriorKind, Scalar, scalar
from bayeshawkes._kernels.arrays import check_mass
from bayeshawkes._kernels.kernel import Kernel, columns_of, is_built_in, profile_lags
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter
from bayeshawkes._kernels.moving_weights import DRIFTS
from bayeshawkes._kernels.parameter import (
    BASELINE,
    BRANCHING,
    DISPERSION,
    EXPONENT,
    FREE_BRANCHING,
    INITIAL,
    INITIAL_GROWTH,
    PRODUCTIVITY,
    PROMPTNESS,
    REPORTING,
    REPRODUCTION,
    TIMES,
    Parameter,
    split,
)
from bayeshawkes._kernels.recording import Recording
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._kernels.surface import completed_with_drift
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

#: The usual second difference of a tilt, as a share of a slope that matters. It is small because
#: second differences add up over dozens of lags.
_TILT_ROUGHNESS = 0.03

#: The prior centre and sd of a floor's logit: 2% of the children ignore their parent's mark, and up
#: to 80% may. A larger share would pull the reported productivity down where there is no floor.
FLOOR_PRIOR = (-4.0, 3.0)

#: Files before format 3 hold no priors, and all had this one.
_RELEASED_FLOOR_PRIOR = (-1.0, 1.5)

#: The curves of a surface. Its shape has fewer terms than its time scale, as data tell less of it.
_DRIFT_CURVES = {drift: Spline(8) if i else Spline() for i, drift in enumerate(DRIFTS)}


class Specification(NamedTuple):
    """The curves and the kernel of one Hawkes process, before they are bound to a record."""

    baseline: CurveLike
    branching: CurveLike
    kernel: Kernel
    #: Without it the marks are not read. If ``tilted``, each weight of the kernel has its own.
    productivity: CurveLike = None
    tilted: bool = False
    floor_prior: tuple[float, float] = _RELEASED_FLOOR_PRIOR
    supercritical: bool = False
    #: The law of the marks, how small events are lost, and a first estimate of both.
    marks: GutenbergRichter | None = None
    detection: Detection | None = None
    recording: Recording | None = None
    #: How counts were observed, and their rate before the record. The renewal likelihood has all.
    reporting: CurveLike = None
    dispersion: CurveLike = None
    initial_rate: CurveLike = None
    #: The laws of the lags from an event to its recorded date, and from that date to its report.
    delay: Kernel | None = None
    truncation: Kernel | None = None
    #: The parameters that a delay brings, and that dates of report do.
    initial_growth: CurveLike = None
    promptness: CurveLike = None
    #: By name, the centre and sd on the link scale that replace a constant's default normal prior.
    priors: Mapping[str, tuple[float, float]] | None = None

    def with_knots(self, knots: tuple[float, ...] | None) -> Self:
        """Give the baseline any uneven knots that the record needs."""
        return self._replace(baseline=with_knots(self.baseline, knots))

    def trial_bases(self, record: Series) -> dict[str, list[Basis]]:
        """Return the bases that differ by trial, by the name of each parameter that has any."""
        curves = {BASELINE: self.baseline, BRANCHING: self.branching}
        curves |= kernel_curves(self.kernel, record) | {PRODUCTIVITY: self.productivity}
        curves |= {REPORTING: self.reporting, DISPERSION: self.dispersion}
        found = {
            declared.name: [basis for basis in bases_of(curve, record, declared) if basis.by_trial]
            for declared, curve in curves.items()
        }
        return {name: bases for name, bases in found.items() if bases}

    def bound(
        self, record: Series, scales: Scales, lags: tuple[float, float] | None = None
    ) -> tuple[Kernel, HawkesParameters]:
        """Return the kernel, completed for a range of ``lags``, and the parameters.

        By default the lags are those that the ``scales`` resolve.
        """
        span = (record.with_history if isinstance(record, EventRecord) else record).span
        kernel = completed_with_drift(self.kernel, lags or scales.lags, span, record.clock.duration)

        def bind(declared: Parameter, curve: CurveLike) -> ModelParameter:
            return ModelParameter.on(record, declared, curve, scales)

        def if_given(declared: Parameter, curve: CurveLike) -> ModelParameter | None:
            return None if curve is None else bind(declared, curve)

        baseline, branching = bind(BASELINE, self.baseline), bind(self._branching, self.branching)
        of_kernel = [bind(*pair) for pair in kernel_curves(kernel, record).items()]
        productivity = if_given(EXPONENT if self.tilted else PRODUCTIVITY, self.productivity)
        tilt = floor = None
        if branching.level.value == 0:
            of_kernel = [held_typical(parameter, scales) for parameter in of_kernel]
            productivity = productivity and held_typical(productivity, scales)
        elif (weight_lags := profile_lags(kernel)) is not None:
            of_kernel = with_weight_profile(of_kernel, scales)
            if self.tilted:
                tilt, floor = _tilt_and_floor(len(weight_lags), scales, self.floor_prior)
        magnitudes = None
        if self.marks and self.recording and isinstance(record, EventRecord):
            magnitudes = MagnitudeParameters(
                record, self.marks, self.detection, self.recording, scales
            )
        parameters = HawkesParameters(
            baseline,
            branching,
            of_kernel,
            productivity=productivity,
            tilt=tilt,
            floor=floor,
            magnitudes=magnitudes,
            reporting=if_given(REPORTING, self.reporting),
            dispersion=if_given(DISPERSION, self.dispersion),
            initial_rate=if_given(INITIAL, self.initial_rate),
            initial_growth=if_given(INITIAL_GROWTH, self.initial_growth),
            promptness=if_given(PROMPTNESS, self.promptness),
        )
        for parameter in parameters:
            if self.priors and parameter.name in self.priors and not parameter.bases:
                parameter.centre_prior(*self.priors[parameter.name])
        check_own_kernel(kernel, parameters.kernel)
        return kernel, parameters

    @property
    def _branching(self) -> Parameter:
        """The declaration that gives branching its range and its default prior."""
        if self.initial_rate is not None:
            return BRANCHING if is_uniform(self.branching) else REPRODUCTION
        return FREE_BRANCHING if self.supercritical else BRANCHING


def kernel_curves(kernel: Kernel, record: Series) -> dict[Parameter, CurveLike]:
    """Return the curve of each of a kernel's scalars, with durations as numbers."""
    curves = {
        declared: record.clock.duration(declared.name, value)
        if declared.kind in TIMES and isinstance(value, str | timedelta | np.timedelta64)
        else value
        for declared, value in columns_of(kernel).items()
    }
    return curves | {p: curve for p, curve in _DRIFT_CURVES.items() if curves.get(p, 0) is None}


def held_typical(parameter: ModelParameter, scales: Scales) -> ModelParameter:
    """Fix a parameter that plays no part, as a kernel's does without children."""
    if parameter.fixed:
        return parameter
    return ModelParameter(parameter.declared, scales.typical(parameter.declared), [], scales)


def check_own_kernel(kernel: Kernel, parameters: Parameters) -> None:
    """Refuse a user's kernel whose mass is not 1 at the centre of its priors."""
    if not is_built_in(type(kernel)):
        check_mass(type(kernel), parameters.typical_row()[None])


def _tilt_and_floor(
    size: int, scales: Scales, floor_prior: tuple[float, float]
) -> tuple[Profile, Profile]:
    tilt, floor = (
        Profile(list(split(Parameter(name, "slope", size), None)), scales)
        for name in ("tilt", "floor")
    )
    # The default prior of an amplitude peaks at zero, so it shrinks to no tilt at all.
    tilt.unit = _TILT_ROUGHNESS * scales.per_mark
    tilt.amplitudes = {n: scalar(a.declared, None, scales) for n, a in tilt.amplitudes.items()}
    level = Parameter("floor_level", "slope")
    floor.level = Scalar(level, PriorKind.NORMAL, *floor_prior)
    return tilt, floor
