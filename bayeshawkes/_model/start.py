"""A first estimate, which places the chains and shapes the sampler's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.part import Part
from bayeshawkes._model.priors import Region, amplitude_region, level_region
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.penalised import Problem, Term
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._spectral.search import best_mode
from bayeshawkes._typing import Array


class Frame(NamedTuple):
    """A rotation of a departure's coefficients, and what the data know about each direction."""

    rotation: Array
    information: Array


class Guess(NamedTuple):
    """A starting value, and how far the chains may scatter from it in unconstrained space."""

    value: Array
    scatter: float


class Start(NamedTuple):
    """What a model needs to know before it samples. Mappings are by posterior variable."""

    cells: Cells
    regions: dict[str, Region]
    frames: dict[str, Frame]
    guesses: dict[str, Guess]


def find_start(kernel: type[Kernel], parts: Sequence[Part], periodogram: LocalPeriodogram) -> Start:
    """Search for the best mode of the likelihood, with every amplitude held at a typical value."""
    grid, time = periodogram._grid, periodogram.time
    regions, terms = {}, []
    for part in parts:
        if part.fixed is not None:
            terms.append(Term(part.parameter, 0.0, np.empty((len(time), 0)), part.fixed))
            continue
        regions[part.level_name] = level_region(part, grid.scales)
        bases = [np.empty((len(time), 0))]
        for name, basis in part.bases(time).items():
            regions[name] = amplitude_region(f"{name}_amplitude", part.departures[name]._amplitude)
            bases.append(np.exp(regions[name].centre) * basis)
        terms.append(Term.free(part.parameter, regions[part.level_name][:2], np.hstack(bases)))

    estimate = best_mode(Problem(kernel, terms, periodogram._cells()))
    cells = periodogram._cells(grid.nodes_at(kernel, estimate.values, periodogram._weights))
    if len(cells.nodes) > len(grid.nodes):
        estimate = Problem(kernel, terms, cells).solve(estimate.eta)

    start = Start(cells, regions, {}, {})
    for column, x in estimate.coefficients.items():
        _add_part(start, parts[column], time, x, estimate.information[:, column, column])
    return start


def _add_part(start: Start, part: Part, time: Array, x: Array, information: Array) -> None:
    region = start.regions[part.level_name]
    level = np.clip(region.centre + region.spread * x[0], region.low, region.high)
    scatter = min(2 / np.sqrt(max(information.sum(), 1)), 0.5)
    start.guesses[part.level_name] = Guess(part.parameter._kind.link.inverse(level), scatter)

    used = 1
    for name, basis in part.bases(time).items():
        region = start.regions[name]
        known, rotation = np.linalg.eigh(basis.T @ (information[:, None] * basis))
        known = known.clip(0)
        coefficients = np.exp(region.centre) * x[used : used + len(known)] @ rotation
        used += len(known)

        trust = known / (1 + known) + 1e-3
        size = np.sqrt(trust @ coefficients**2 / trust.sum())
        amplitude = np.exp(np.clip(np.log(size + 0.05), region.low, region.high))
        raw = coefficients * np.sqrt(1 + amplitude**2 * known) / amplitude
        start.frames[name] = Frame(rotation, known)
        start.guesses[f"{name}_amplitude"] = Guess(amplitude, 0.2)
        start.guesses[f"{name}_raw"] = Guess(raw, 1.0)
