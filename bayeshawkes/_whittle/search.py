"""A global search for the best mode, since a delay makes the Whittle likelihood multimodal."""

import numpy as np
from scipy.stats import qmc

from bayeshawkes._kernels.parameter import kind_of, link_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.penalised import Estimate, Problem

#: Candidates span this many prior standard deviations on either side, which is nearly all of the
#: prior.
_PRIOR_SDS = 3.0

#: Each candidate kernel is tried with weak and with strong branching, since either may rank it
#: best.
_STARTING_BRANCHING = (0.2, 0.6)

#: A drifting delay is sought on a grid of this many values. A finer one is less likely to step over
#: a narrow mode, but each value costs an evaluation of the likelihood.
_DELAY_STEPS = 64

#: A revived profile starts from at most this branching, so that its tail gets some children.
_HIGHEST_REVIVED = 0.9


def best_mode(problem: Problem) -> Estimate:
    """Maximise from the best of many constant kernels, and from the best path of each delay."""
    kernel_terms = [
        i
        for i in problem.free
        if i >= 2 and problem.terms[i].parameter.kind not in ("weight", "stretch", "drift")
    ]
    shifts = [i for i in kernel_terms if kind_of(problem.terms[i].parameter).shifts]
    size = min(4 ** (len(kernel_terms) + 1), 64) * (8 if shifts else 1) if kernel_terms else 1
    candidates = _candidates(problem, kernel_terms, size)
    ranked = sorted(candidates, key=lambda eta: -problem.score(eta)[0].sum())

    # The baseline stays flexible here, or a trend would pass for slow excitation.
    terms = [problem.terms[0], *(term.level_only() for term in problem.terms[1:])]
    stationary = Problem(problem.kernel, terms, problem.cells)
    chosen = ranked[: 4 if shifts else 2]
    for i in shifts:
        # The best candidates may all lie near one mode, so each range of delays gets a start too.
        sd = problem.terms[i].design[0, 0]
        chosen += {
            round((eta[0, i] - problem.centre[i]) / sd): eta for eta in ranked[::-1]
        }.values()
    modes = [stationary.solve(eta) for eta in chosen]
    starts = [max(modes, key=_objective).eta]

    for i in shifts:
        if problem.terms[i].design.shape[1] > 1:
            others = [j for j in kernel_terms if j != i]
            tries = [starts[0], *_candidates(problem, others, 8 if others else 1)]
            paths = sorted((_best_path(problem, i, eta) for eta in tries), key=lambda p: -p[0])
            starts += [eta for _, eta in paths[:3]]
    return with_revived_weights(problem, max(map(problem.solve, starts), key=_objective))


def with_revived_weights(problem: Problem, estimate: Estimate) -> Estimate:
    """Maximise again with children at every lag of a profile, and return the better mode.

    A weight near zero has no slope on the log scale. So a tail that one step has overshot never
    comes back, however much the data want it.
    """
    profile = [i for i, term in enumerate(problem.terms) if term.place is not None]
    if not profile or 1 not in problem.free:
        return estimate
    eta, weights = estimate.eta.copy(), estimate.values[:, profile]
    branching = estimate.values[:, 1:2].clip(max=_HIGHEST_REVIVED)
    # Half of the events that had no parent now have one, at any of the lags.
    adopted = (1 - branching) / 2
    logs = np.log(branching * weights / weights.sum(1, keepdims=True) + adopted / len(profile))
    eta[:, profile] = logs - logs.mean(axis=1, keepdims=True)
    eta[:, 0] -= np.log(2)
    eta[:, 1:2] = link_of(problem.terms[1].parameter).forward(branching + adopted)
    return max(estimate, problem.solve(eta), key=_objective)


def _objective(estimate: Estimate) -> float:
    return estimate.objective


def _candidates(problem: Problem, columns: list[int], size: int) -> list[Array]:
    """Return constant kernels across the prior, each with a baseline that matches the counts."""
    points = qmc.Halton(max(len(columns), 1), scramble=False).random(size + 1)[1:, : len(columns)]
    sd = np.array([problem.terms[i].design[0, 0] for i in columns])
    density = (problem.cells.observed[:, 0] + 0.5) / problem.cells.exposure
    candidates = []
    for point in points:
        for branching in _STARTING_BRANCHING:
            eta = np.tile(problem.centre, (len(density), 1))
            eta[:, 1] = link_of(problem.terms[1].parameter).forward(branching)
            eta[:, columns] += _PRIOR_SDS * sd * (2 * point - 1)
            eta[:, 0] = np.log(density * (1 - problem.values(eta)[:, 1]))
            candidates.append(eta)
    return candidates


def _best_path(problem: Problem, column: int, eta: Array) -> tuple[float, Array]:
    """Let one parameter wander over a grid from block to block, by Viterbi's algorithm."""
    term, eta = problem.terms[column], eta.copy()
    grid = np.linspace(-_PRIOR_SDS, _PRIOR_SDS, _DELAY_STEPS)
    levels = term.centre + term.design[0, 0] * grid
    gains = []
    for level in levels:
        eta[:, column] = level
        gains.append(problem.score(eta)[0])

    # A random walk that could cross the prior a few times in the course of the record.
    cost = (grid[:, None] - grid) ** 2 * len(eta) / (2 * _PRIOR_SDS**2)
    best, origins = np.zeros(_DELAY_STEPS), []
    for gain in np.transpose(gains):
        options = best - cost
        origins.append(options.argmax(axis=1))
        best = options.max(axis=1) + gain
    state = best.argmax()
    for block in reversed(range(len(eta))):
        eta[block, column] = levels[state]
        state = origins[block][state]
    return best.max(), eta
