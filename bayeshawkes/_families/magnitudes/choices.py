"""Whether a model has a law of magnitudes and detection, and what to say if it should have."""

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.magnitudes import MagnitudeParameters
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.contract import Arguments
from bayeshawkes._families.magnitudes.survey import LEAST_RECORDED, survey_of
from bayeshawkes._families.shared import Choices
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._kernels.formulas import exact_formula
from bayeshawkes._kernels.kernel import Kernel, feature_grid
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter
from bayeshawkes._kernels.recording import Recording
from bayeshawkes._kernels.surface import completed_with_drift
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.marks import complete_from
from bayeshawkes._records.placeholders import placeholders

#: Fewer marks than this cannot speak against a law.
_FEWEST_TO_JUDGE = 20

_DETECTION = Option("detection", True, "detection=Detection()")


def automatic_magnitudes(
    events: EventRecord, kernel: Kernel, overrides: Arguments, *, one_sequence: bool = False
) -> Choices:
    """Choose the law of the marks and their detection, where the user has left either open."""
    law, detection = overrides.get("marks", GutenbergRichter()), overrides.get("detection")
    _check_types(law, detection)
    if law is None and detection is not None:
        raise ValueError("detection= needs a law of the marks; leave out marks=None.")
    if law is None or detection is not None:
        return {}
    if "marks" not in overrides and placeholders(np.asarray(events.with_history.mark)):
        return {"marks": (None, "resampled from the record: placeholders would distort a law")}
    open_ = None if "detection" not in overrides and _can_detect(kernel, events) else False
    recording, follows_law, unblurred = survey_of(events, law, open_, open_)
    if not follows_law and open_ is False:
        # They may follow it but for the losses that this model leaves out.
        follows_law = survey_of(events, law).follows_law
    if not follows_law:
        # Losses are judged by the law, so without it none are sought, even if the user gave one.
        return {"marks": (None, "resampled from the record: they follow no Gutenberg–Richter law")}
    choices: Choices = {"marks": (law, "their sizes follow a Gutenberg–Richter law")}
    # One sequence's masks are no blend, however soft their edge.
    unblurred = None if one_sequence else unblurred
    recording, passed_over = unblurred or recording, ""
    if unblurred is not None:
        passed_over = "no masking: it differs too much between sequences to predict one"
        choices["detection"] = None, passed_over
    if not recording.is_complete:
        wanted = Detection(
            "steps" if recording.has_threshold else None, masking=recording.masking is not None
        )
        reasons = f"small events are missing {_when(recording, events)}", passed_over
        choices["detection"] = wanted, "; ".join(filter(None, reasons))
    # It is no argument, and has no reason. It only spares a second survey.
    return choices | {"recording": (recording, "")}


def with_recording(wanted: Specification, events: EventRecord) -> Specification:
    """Complete a specification with the survey of the marks that its law and detection need."""
    _check_types(wanted.marks, detection := wanted.detection)
    if wanted.recording is not None or (wanted.marks is None and detection is None):
        return wanted
    marks, law = events.with_history.mark, wanted.marks or GutenbergRichter()
    if marks is None or not np.ptp(marks):
        raise ValueError(
            "marks= and detection= need events whose marks differ; pass them to Events or "
            "read_events as mark=."
        )
    if detection is not None and wanted.productivity is None:
        raise UnsupportedError("detection= needs productivity=; pass productivity=Constant().")
    kinds = (detection.threshold is not None, detection.masking) if detection else (False, False)
    recording = survey_of(events, law, *kinds).recording
    if detection is not None and placeholders(marks):
        raise ValueError(
            f"The mark {placeholders(marks)[0]:g} looks like a placeholder, by which detection= "
            "would misjudge what was lost; leave those events out with select(without_mark=)."
        )
    if recording.best_share < LEAST_RECORDED:
        raise ValueError(
            f"Under detection=, hardly any event from the smallest mark, {marks.min():g}, would be "
            "recorded; leave out the smallest with select(min_mark=)."
        )
    return wanted._replace(marks=law, recording=recording)


def check_magnitudes(events: EventRecord, magnitudes: MagnitudeParameters | None) -> None:
    """Warn if events were lost in a way that a model leaves out, or if its law does not suit."""
    assert events.mark is not None
    found, follows_law, unblurred = survey_of(events, GutenbergRichter())
    modelled = found._replace(thresholds=(-np.inf,), masking=None)
    if magnitudes is not None:
        modelled = magnitudes.recording
    level = magnitudes is not None and not (magnitudes.threshold and magnitudes.threshold.bases)
    missed = found
    if modelled.masking is not None:
        missed = missed._replace(masking=None)
    if modelled.has_threshold and not (found.jumps and level):
        missed = missed._replace(thresholds=(-np.inf,), jumps=())

    if follows_law and not missed.is_complete:
        warn(
            "missed-events",
            f"Small events are missing {_when(missed, events)}, and the model leaves that out. "
            "It biases productivity, branching and the b-value.",
            _remedy(missed, unblurred is not None),
        )
    elif not follows_law and magnitudes is not None and len(events) >= _FEWEST_TO_JUDGE:
        warn(
            "magnitude-law",
            "The marks do not follow a Gutenberg–Richter law with a usual b-value, even if small "
            "events were lost. So b and the chances of large events are not to be trusted.",
            "Remove any placeholders, keep the larger events with {}, or pass {}.",
            Option("min_mark", python="events.select(min_mark=...)"),
            Option("marks", False, "marks=None"),
        )
    elif not follows_law and magnitudes is None:
        _check_smallest(events)


def _check_smallest(events: EventRecord) -> None:
    """Warn if the low end of marks of any other law moves over time."""
    marks = np.asarray(events.mark)[np.argsort(events.times, kind="stable")]
    if (threshold := complete_from(marks)) is not None:
        warn(
            "missed-events",
            "The smallest marks change over the record, so it is probably complete only from "
            f"mark {threshold:.6g} up. Missed events bias branching and productivity.",
            "Keep the complete part with {}.",
            _above(float(f"{threshold:.6g}")),
        )


def _remedy(missed: Recording, blurred: bool) -> Remedy:
    remedy = Remedy(
        "Model the losses with {}, under a kernel such as Flexible or Omori", _DETECTION
    )
    if missed.masking is not None:
        caveat = " The losses differ much between sequences, so that may predict times worse."
        return Remedy("{}.{}", remedy, caveat * blurred)
    # Three softnesses above the threshold, 95% of the events are recorded.
    complete = max(missed.thresholds) + 3 * missed.softness
    digits = 1 - int(np.floor(np.log10(missed.unit)))
    return Remedy("{}; or keep the complete part with {}.", remedy, _above(round(complete, digits)))


def _above(mark: float) -> Option:
    return Option("min_mark", mark, f"events.select(min_mark={mark:.6g})")


def _when(recording: Recording, events: EventRecord) -> str:
    """Say when small events are lost."""
    parts, heights = [], np.maximum(recording.thresholds, recording.law.smallest)
    if (masking := recording.masking) is not None:
        extent = recording.largest_seen - max(heights.min(), recording.law.smallest)
        lag = events.clock.format_duration(masking.lasts(extent), digits=2)
        parts.append(f"after larger ones, for up to about {lag}")
    if recording.jumps:
        largest = np.abs(np.diff(heights)).argmax()
        when = events.clock.format(recording.jumps[largest], events.span / 100)
        before, after = heights[largest : largest + 2]
        parts.append(
            f"below a threshold that moves, as from {before:.2g} to {after:.2g} near {when}"
        )
    elif recording.has_threshold:
        parts.append(f"below about {heights[0] + 2 * recording.softness:.2g}")
    return ", and ".join(parts)


def _can_detect(kernel: Kernel, events: EventRecord) -> bool:
    """Tell whether a kernel's exact likelihood is one of features, as detection needs."""
    whole = events.with_history
    kernel = completed_with_drift(kernel, events.resolved_lags, whole.span, events.clock.duration)
    mixture = exact_formula(type(kernel), "mixture") and not hasattr(kernel, "cumulative")
    return bool(kernel.causal and mixture and feature_grid(kernel, *whole.lags))


def _check_types(law: object, detection: object) -> None:
    if not isinstance(law, GutenbergRichter | None):
        raise TypeError(
            f"In a Model, marks must be GutenbergRichter() or None; got {law!r}. The marks "
            "themselves go to Events as mark=, and any other law to simulate or forecast."
        )
    if not isinstance(detection, Detection | None):
        raise TypeError(f"detection must be Detection() or None; got {detection!r}.")
