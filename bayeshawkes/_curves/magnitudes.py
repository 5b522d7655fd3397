"""The parameters of a law of magnitudes, and of the detection of small events."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.curves import Constant, CurveLike
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.steps import Steps
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.recording import MOST_COUNTED, Lost, Recording
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

B_VALUE = Parameter("b_value", "shape")
#: The magnitude at which half of the events are recorded in calm times, and the width of that edge.
THRESHOLD = Parameter("threshold", "slope")
THRESHOLD_SOFTNESS = Parameter("threshold_softness", "shape")
#: Under a mask, half are recorded at ``offset + slope · height``, both from the smallest magnitude.
MASKING_OFFSET = Parameter("masking_offset", "slope")
MASKING_SLOPE = Parameter("masking_slope", "shape")
MASKING_SOFTNESS = Parameter("masking_softness", "shape")

#: The prior sd of the log of b, around the first estimate. Fifty events outweigh it tenfold.
_B_SD = 0.5

#: The prior sd of a threshold, in sds of the marks. It leaves the height to the data.
_THRESHOLD_SD = 2.0

#: A softness is about this share of the sd of the marks, or a tenth of a magnitude.
_SOFTNESS = 0.25

#: The prior sd of its log, which allows an edge as sharp as the bins, or three times as soft.
_SOFTNESS_SD = 0.6

#: The prior sd of the log of the masks' slope. The search for their shape has brought it near 1.
_SLOPE_SD = 0.25

#: A threshold is matched to its steps at this many times, several to the shortest.
_TIMES = 513

#: Lost parents' part of branching is taken as at most this. Past it their cascades are not brief.
_MOST_LOST_BRANCHING = 0.9

#: It has settled when the rate moves by less than this share, which is within its error.
_SETTLED = 0.03


class MagnitudeValues(NamedTuple):
    """Their columns in rows of values. What the model does not have is ``None``."""

    b_value: Array
    threshold: Array | None = None
    threshold_softness: Array | None = None
    masking_offset: Array | None = None
    masking_slope: Array | None = None
    masking_softness: Array | None = None


class MagnitudeParameters:
    """The b-value; then any threshold and its softness; then any three of masking."""

    def __init__(
        self,
        record: EventRecord,
        law: GutenbergRichter,
        detection: Detection | None,
        recording: Recording,
        scales: Scales,
    ) -> None:
        self.recording, self._record, self._members = recording, record, list[ModelParameter]()
        #: Whether the user gave the largest magnitude, and so answers for the children of such.
        self.limit_given = law.largest is not None
        unit, softness = recording.unit, np.log(_SOFTNESS * recording.unit)

        def add(declared: Parameter, curve: CurveLike, centre: float, sd: float) -> ModelParameter:
            self._members.append(parameter := ModelParameter.on(record, declared, curve, scales))
            parameter.centre_prior(float(centre), sd)
            parameter.unit = unit
            return parameter

        if add(B_VALUE, law.b, np.log(recording.law.b), _B_SD).bases:
            raise UnsupportedError(
                f"b is the same throughout, so it must be a number or Constant(); got {law.b!r}."
            )
        self.threshold = None
        if detection is not None and (curve := detection.threshold) is not None:
            if isinstance(curve, str):
                curve = Steps(recording.jumps) if recording.jumps else Constant()
            centre = float(np.mean(recording.thresholds))
            self.threshold = add(THRESHOLD, curve, centre, _THRESHOLD_SD * unit)
            add(THRESHOLD_SOFTNESS, None, softness, _SOFTNESS_SD)
        if recording.masking is not None:
            add(MASKING_OFFSET, None, 0, unit)
            add(MASKING_SLOPE, None, 0, _SLOPE_SD)
            add(MASKING_SOFTNESS, None, softness, _SOFTNESS_SD)

    @property
    def members(self) -> tuple[ModelParameter, ...]:
        """All of them, in the order of their columns."""
        return tuple(self._members)

    @property
    def details(self) -> list[ModelParameter]:
        """Those that mean little one by one. The completeness shows what they do."""
        return [p for p in self._members if p.declared not in (B_VALUE, THRESHOLD)]

    def named(self, columns: Array) -> MagnitudeValues:
        """Name their own columns, which lie along the last axis."""
        return MagnitudeValues(**{p.name: columns[..., i] for i, p in enumerate(self._members)})

    def lost(self, events: EventRecord) -> Lost:
        """Return the lost events that each of a record's stands for, history included."""
        whole = events.with_history
        assert whole.mark is not None
        return self.recording.lost(whole.times, whole.mark, whole.trial)

    @cached_property
    def reference(self) -> MarkTable:
        """The marks of all the fitted events, recorded or not, over which branching is a mean."""
        whole = self._record.with_history
        marks = np.asarray(whole.mark)
        return self.recording.lost(whole.times, marks, whole.trial, MOST_COUNTED).completed(marks)

    def follow(self, mode: Mapping[str, Array], children: Callable[[Array], Array]) -> bool:
        """Move the estimate of what was lost to a mode, and tell whether it had already settled.

        There, an event of some marks has so many ``children``.
        """
        recording, draw = self.recording, {name: x.reshape(1, -1) for name, x in mode.items()}
        time = np.linspace(*self._record.window, _TIMES)
        curves = {p.name: p.evaluate(draw, p.designs(time))[0] + 0 * time for p in self._members}
        recording = recording._replace(law=recording.law._replace(b=float(curves["b_value"][0])))
        if self.threshold is not None:
            steps, size = recording.steps(time), len(recording.thresholds)
            counts = np.bincount(steps, None, size)
            means = np.bincount(steps, curves["threshold"], size) / counts.clip(1)
            heights = tuple(np.where(counts, means, recording.thresholds).tolist())
            softness = float(curves["threshold_softness"][0])
            recording = recording._replace(thresholds=heights, softness=softness)
        bins, held = recording.bins, 1 - 1 / recording.gains(np.append(-np.inf, recording.jumps))
        below = np.exp(bins.log_shares(recording.law.b)) * (1 - recording.calm)
        found = below @ children(bins.centres.clip(max=recording.largest_seen))
        # A larger gain lowers the fitted branching in turn, so this is a step of Newton's method.
        feedback = np.mean((found / (1 - held))[recording.steps(self._record.times)])
        lost = np.minimum(held + (found - held) / (1 + feedback), _MOST_LOST_BRANCHING)
        self.recording = recording._replace(lost_branching=tuple(lost.tolist()))
        vars(self).pop("reference", None)
        return bool(np.abs(np.log((1 - lost) / (1 - held))).max() < _SETTLED)

    def first_estimate(self) -> dict[str, Array]:
        """Return their levels and coefficients, as the marks alone put them."""
        recording, mode = self.recording, dict[str, Array]()
        levels = {
            THRESHOLD_SOFTNESS: recording.softness,
            MASKING_SOFTNESS: recording.masking_softness,
        }
        for p in self._members:
            level = levels.get(p.declared, p.link.inverse(p.level.centre))
            mode |= {p.level.name: np.asarray(level)} | p.no_departures()
        if (threshold := self.threshold) is not None and not threshold.fixed:
            time = np.linspace(*self._record.window, _TIMES)
            left = np.array(recording.thresholds)[recording.steps(time)]
            mode[threshold.level.name], left = np.asarray(left.mean()), left - left.mean()
            for name, design in threshold.designs(time).items():
                mode[name] = np.linalg.lstsq(design, left, 1e-2)[0]
                left = left - design @ mode[name]
        return mode
