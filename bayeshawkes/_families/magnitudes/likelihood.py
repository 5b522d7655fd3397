"""The exact likelihood of a series, with its magnitudes and any lost events put in."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.magnitudes import MagnitudeParameters
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._exact.detection import WITH_MAGNITUDES, Groups, Magnitudes, recorded
from bayeshawkes._exact.features import Expansion, Features, Pooling, features_of
from bayeshawkes._exact.layout import Layout
from bayeshawkes._exact.pieces import Pieces, pieces_of
from bayeshawkes._exact.weighing import by_features
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: The place of the flags for its two parts among such a likelihood's arrays, from the end.
_PARTS = -len(Groups._fields) - len(Magnitudes._fields) + Magnitudes._fields.index("parts")


def with_magnitudes(
    times: CurveLikelihood, events: EventRecord, parameters: HawkesParameters
) -> CurveLikelihood:
    """Return the joint likelihood, from that of the times of a complete record."""
    if (magnitudes := parameters.magnitudes) is None:
        return times
    states, arguments = _States.of(times, events, parameters), times.arguments
    groups = Groups(np.empty((0, 3), np.int64), np.empty((0, 2)), np.empty((0, 2, 0)))
    if parameters.loses_events:
        pieces, n_states = states.pieces, len(states.marks.states)
        keys, group = np.unique(pieces.segment * n_states + states.of_piece, return_inverse=True)
        pooling = Pooling(group, np.ones(len(group)), len(keys))
        features = _features(times, events, magnitudes, pieces, pooling)
        members = *np.divmod(keys, n_states), np.bincount(group, pieces.sizes).astype(np.int64)
        groups = Groups(np.column_stack(members), pooling.sum(pieces.exposure), features.mass)
        # The routine forms the segments' integrals from the groups', and reads only their shape.
        arguments = (*arguments[:5], *features._replace(mass=Features(*arguments[5:]).mass))
    return replace(
        times,
        template=WITH_MAGNITUDES[times.template],
        arguments=(*arguments, *states.marks, *groups),
        block=0 * times.block - 1,
    )


def part_of(joint: CurveLikelihood, *, times: bool) -> CurveLikelihood:
    """Return a joint likelihood's factor for the times, or that for the magnitudes given those."""
    arguments = list(joint.arguments)
    arguments[_PARTS] = np.array([times, not times], float)
    return replace(joint, name=joint.name if times else "magnitudes", arguments=tuple(arguments))


class Thinned(NamedTuple):
    """The likelihood of the recorded times, with the chance of recording held at one estimate."""

    #: It has all of that but the two parts below, which its rows of values do not reach.
    likelihood: CurveLikelihood
    #: (segment, side): the exposure of the baseline that is lost.
    lost: Array
    #: (segment,): the sum of its events' log chances.
    log_chances: Array

    @classmethod
    def of(
        cls, times: CurveLikelihood, events: EventRecord, parameters: HawkesParameters, rows: Array
    ) -> Self:
        """Thin the likelihood of a complete record, under the detection in some ``rows``."""
        assert parameters.magnitudes is not None
        states, size = (
            _States.of(times, events, parameters),
            len(Layout(*times.arguments[:5]).index),
        )
        pieces, seen = (
            states.pieces,
            (recorded(rows, states.marks)[2] * states.marks.gains)[states.of_piece],
        )
        pooling = Pooling(pieces.segment, seen, size)
        features = _features(times, events, parameters.magnitudes, pieces, pooling)
        return cls(
            replace(times, arguments=(*times.arguments[:5], *features)),
            pooling._replace(factor=1 - seen).sum(pieces.exposure),
            np.bincount(pieces.segment, pieces.sizes * np.log(seen), size),
        )


class _States(NamedTuple):
    """A record's magnitudes by state, and the state of each piece of its time."""

    marks: Magnitudes
    pieces: Pieces
    of_piece: Array

    @classmethod
    def of(cls, times: CurveLikelihood, events: EventRecord, parameters: HawkesParameters) -> Self:
        magnitudes, marks = parameters.magnitudes, np.asarray(events.with_history.mark)
        assert magnitudes is not None
        recording, threshold = magnitudes.recording, magnitudes.threshold
        jumps = np.array(recording.jumps) - events.window[0]
        pieces = pieces_of(Layout(*times.arguments[:5]), marks, recording.masking, jumps)

        # Rows are in one period if their thresholds agree whatever the coefficients.
        designs = threshold.designs_in(*times.others).values() if threshold else ()
        columns = [
            x.by_entry(np.column_stack([x.matrix, 0 * x.matrix[:, 0] + x.offsets]).T)
            for x in designs
        ]
        alike = np.vstack([np.zeros(len(times.block)), *columns]).T
        _, rows, period = np.unique(alike, True, True, axis=0)
        bins, heights = recording.bins, recording.heights
        of_piece, keys = pd.factorize(period.ravel()[pieces.row] * len(heights) + pieces.level)
        states = np.column_stack(
            [*np.divmod(keys, len(heights)), np.bincount(of_piece, pieces.sizes)]
        )
        states = states.astype(np.int64)

        counts = np.zeros((len(rows) + len(heights), bins.size))
        state, held = states[of_piece.repeat(pieces.sizes)], bins.holding(marks[pieces.events])
        np.add.at(counts, (state[:, 0], held), 1)
        np.add.at(counts, (len(rows) + state[:, 1], held), 1)
        first = parameters.n_process_columns
        masked = first + 1 + 2 * (threshold is not None)
        places = [first, (first + 1) * (threshold is not None), masked * (len(heights) > 1)]
        own = Magnitudes(
            columns=np.array(places),
            parts=np.ones(2),
            bins=np.array([bins.first, bins.width, bins.first_part]),
            rows=rows.astype(np.int64),
            heights=np.append(0, heights[1:] - bins.first),
            states=states,
            gains=recording.gains(times.others.time[rows[states[:, 0]], 0]),
            counts=counts,
        )
        return cls(own, pieces, of_piece)


def _features(
    times: CurveLikelihood,
    events: EventRecord,
    magnitudes: MagnitudeParameters,
    pieces: Pieces,
    pooling: Pooling,
) -> Features:
    """Sum a likelihood's features again, with the lost parents, and pool their integrals."""
    if times.template is not by_features:
        raise UnsupportedError(
            "detection= needs a kernel that is a sum of fixed densities: Flexible, Exponential, "
            "SumExponentials, PowerLaw, or Omori with its default horizon."
        )
    given, reference = Features(*times.arguments[5:]), magnitudes.reference
    size, order, n_sides, n_slopes, gradient = map(int, given.sizes)
    marks, n_terms = np.asarray(events.with_history.mark), given.moments.shape[1]
    expansion = Expansion(
        marks,
        reference.marks,
        given.centre,
        n_terms,
        n_slopes,
        reference.shares,
        magnitudes.lost(events),
    )
    grid = FeatureGrid(given.spacing[0], given.spacing[1], size, order)
    return features_of(pieces.layout, grid, expansion, n_sides > 1, bool(gradient), pooling)
