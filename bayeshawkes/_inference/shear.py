"""A change of coordinates that straightens the ridge between baseline and branching.

Counts pin down ``baseline / (1 − branching)``, which makes a thin, curved ridge. Moving the
baseline along with ``log(1 − branching)`` straightens it. As a shear, that leaves volumes
unchanged, and so the posterior too.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.design import Design
from bayeshawkes._curves.parameters import HawkesParameters, Parameters
from bayeshawkes._inference.criticality import NEAR_CRITICAL
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.start import STEP, Start
from bayeshawkes._typing import Array


class Shear(NamedTuple):
    """How the baseline's coordinates follow branching. Without any, there is no shear."""

    #: (follower,): their places in a point.
    followers: Array
    #: (follower, row): how each moves with the change in ``log(1 − branching)`` in a row of values.
    slopes: Array
    #: (row,): branching at the start, from which that change is measured.
    reference: Array


def shear_of(
    parameters: Parameters,
    likelihood: CurveLikelihood,
    start: Start,
    designs: Sequence[Design],
    n_scalars: int,
) -> Shear:
    """Return the shear that suits a model.

    The ``designs`` are those of the baseline's departures, rotated. In a point their coefficients
    come after ``n_scalars`` free scalars.
    """
    n_rows = len(start.values)
    none = Shear(np.empty(0, int), np.empty((0, n_rows)), np.zeros(n_rows))
    if not isinstance(parameters, HawkesParameters):
        return none
    readings = dict(zip(parameters, likelihood.readings(len(parameters)), strict=True))
    width = readings[parameters.baseline].time.shape[1]
    reference = start.values[:, width].copy()
    read_once = readings[parameters.branching].time.shape[1] == 1
    if not (read_once and _has_ridge(parameters, likelihood, reference)):
        return none
    # The shear is linear on the link scale, so a level with any other coordinate must stay put.
    level_moves = parameters.baseline.level.on_link_scale and not parameters.baseline.level.fixed
    information = _information_of_log_baseline(likelihood, start.values, width)
    effects, followers, first = {}, [0] * level_moves, n_scalars
    for (name, basis), design in zip(parameters.baseline.bases.items(), designs, strict=True):
        # Branching that the trials share moves only the part of the baseline that they share.
        if parameters.branching.by_trial or not basis.by_trial:
            effects[name] = design.by_entry(design.matrix.T)
            followers += range(first, first + len(effects[name]))
        first += design.matrix.shape[1]
    slopes = _regression(parameters, level_moves, effects, start, information)
    # Branching is read once in a row, and so moves all of that row's baseline.
    slopes = slopes.reshape(len(slopes), n_rows, width).sum(axis=2)
    return Shear(np.array(followers, int), slopes, reference)


def _has_ridge(parameters: HawkesParameters, likelihood: CurveLikelihood, branching: Array) -> bool:
    """Tell whether the count is tied to ``baseline / (1 − branching)``, and not to its own past."""
    subcritical = branching.max() <= NEAR_CRITICAL
    if parameters.productivity is not None or (likelihood.follows_bursts and not subcritical):
        return False
    endemic = parameters.is_renewal and subcritical
    return endemic or not parameters.may_pass_one


def _information_of_log_baseline(likelihood: CurveLikelihood, values: Array, width: int) -> Array:
    """Return the precision of each entry, which fill the first ``width`` columns of the values."""
    raised = values * np.where(np.arange(values.shape[1]) < width, 1 + STEP, 1)
    at_start, above = ((likelihood(x)[1] * x)[:, :width].ravel() for x in (values, raised))
    return np.nan_to_num((at_start - above) / STEP).clip(0)


def _regression(
    parameters: HawkesParameters,
    level_moves: bool,
    effects: Mapping[str, Array],
    start: Start,
    information: Array,
) -> Array:
    """Regress a change in the log baseline on its coordinates, as the posterior would."""
    baseline = parameters.baseline
    rows = [np.full((int(level_moves), len(information)), baseline.level.sd)]
    precision = [np.ones(int(level_moves))]
    for name, effect in effects.items():
        log_amplitude, _ = start.scalars[baseline.amplitudes[name].name]
        prior = np.exp(-2 * log_amplitude)
        variance = 1 / (prior + start.frames[name].information)
        rows.append(np.sqrt(variance)[:, None] * effect)
        precision.append(prior * variance)
    design = np.concatenate(rows)
    weighted = design * information
    gram = weighted @ design.T + np.diag(np.concatenate(precision))
    return np.ascontiguousarray(np.linalg.solve(gram, weighted))
