"""A law of magnitudes and their detection as plain values, and back."""

from collections.abc import Mapping

from bayeshawkes._curves.curves import CurveLike
from bayeshawkes._curves.description import Description
from bayeshawkes._curves.magnitudes import MagnitudeParameters
from bayeshawkes._curves.specification import Specification
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter, MagnitudeLaw
from bayeshawkes._kernels.masking import Masking
from bayeshawkes._kernels.recording import Recording


def describe_magnitudes(magnitudes: MagnitudeParameters | None) -> Description | None:
    """Return what the survey found. The curves are described with the model's others."""
    if magnitudes is None:
        return None
    recording = magnitudes.recording
    return recording._asdict() | {
        "law": recording.law._asdict(),
        "masking": recording.masking and recording.masking._asdict(),
        "jumps": list(recording.jumps),
        "thresholds": list(recording.thresholds) * recording.has_threshold,
        "lost_branching": list(recording.lost_branching),
        "limit_given": magnitudes.limit_given,
    }


def with_described_magnitudes(
    wanted: Specification, described: Description | None, curves: Mapping[str, CurveLike]
) -> Specification:
    """Undo :func:`describe_magnitudes`, given the model's curves by name."""
    if described is None:
        return wanted
    fields = dict(described)
    law, masking = MagnitudeLaw(**fields.pop("law")), fields.pop("masking")
    largest = law.largest if fields.pop("limit_given") else None
    sequences: Description = {
        name: tuple(x)
        for name in ("jumps", "thresholds", "lost_branching")
        if (x := fields.pop(name))
    }
    recording = Recording(law, masking=masking and Masking(**masking), **fields, **sequences)
    detection = None
    if not recording.is_complete:
        detection = Detection(curves.get("threshold"), masking=masking is not None)
    marks = GutenbergRichter(curves["b_value"], largest=largest)
    return wanted._replace(marks=marks, detection=detection, recording=recording)
