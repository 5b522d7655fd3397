"""Cheap tests of whether a fitted model suits its record, with plain warnings."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.bases import PeriodicBasis
from bayeshawkes._curves.part import kernel_parts
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._inference.likelihoods import obstacle_to_exact
from bayeshawkes._inference.reports import held_in
from bayeshawkes._kernels.arrays import reference_lags, transforms, typical_lag
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import DISPERSION
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.flaws import check_holes, check_nudges
from bayeshawkes._periodogram.inhibition import check_inhibition
from bayeshawkes._periodogram.lines import THRESHOLD
from bayeshawkes._periodogram.tally import STRAY, deviance, tally_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.modulation import MOST_CELLS, cell_times, modulation, without
from bayeshawkes._whittle.residuals import Residuals, Stray, pooled_residuals

#: Clusters are too long when they last this share of a block, in a tenth of the blocks.
_LONGEST_CLUSTER = 1 / 3
_NOTABLE_BRANCHING, _CRITICAL = 0.2, 0.95
_RATE_CELLS, _NOTABLE_RATIO = 1024, 1.25
_NOTABLE_OVERDISPERSION = 1.5


class Case(NamedTuple):
    """A model at one typical ``draw`` of its parameters."""

    draw: Draws
    summary: BlockStatistics
    whittle: bool

    @property
    def values(self) -> Array:
        """Rows of (baseline, branching, *theta), as means over each block."""
        blocks = self.summary.grid.blocks
        whole = Reading(blocks.centre[:, None], blocks.extent[:, None])
        return next(self.draw.read([whole] * len(self.draw.parts)))[:, : 2 + self.draw.n_theta]

    def noise(self, time: Array) -> Array:
        """Return the power of any noise in the counts, over that of a Poisson process."""
        if (part := self.draw.part(DISPERSION)) is None:
            return np.zeros(len(time))
        per_bin = np.interp(time, self.summary.grid.blocks.centre, self.summary.grid.per_bin)
        return per_bin / self.draw.curve(part, time)[0]

    def density(self, time: Array) -> Array:
        """Return the mean density at some times."""
        baseline, branching = (self.draw.curve(part, time)[0] for part in self.draw.parts[:2])
        return np.broadcast_to(mean_density(baseline, branching), time.shape)


def check_fit(case: Case) -> None:
    """Run every test. A flaw of the record comes first, since it also upsets the others."""
    record, grid = case.draw.record, case.summary.grid
    flawed = check_holes(record) | check_nudges(record) | check_inhibition(record, grid.bands)
    cyclic = _check_cycles(case)
    if not flawed:
        residuals = _residuals(case, cyclic)
        # The pilot may have missed what this model has caught, so its own residuals must agree.
        uneven = min(case.summary.overdispersion, residuals.unevenness(case.summary.weights) / 2)
        wild = uneven >= _NOTABLE_OVERDISPERSION
        # A flexible kernel has done what a kernel can, so uneven clusters are the likelier cause.
        flexible = profile_lags(case.draw.kernel) is not None
        misshapen = not (flexible and (wild or cyclic)) and _check_kernel(case, residuals)
        # A wrong kernel, or a missing cycle, would set off the remaining tests as well.
        poisson = not case.values[:, 1].any()
        excused = grid.rate_fit.abrupt is None and (case.draw.parts[0].varies or poisson)
        suspect = cyclic or (misshapen and excused)
        if not (suspect or _check_rate(case) or misshapen):
            if wild:
                _warn_of_overdispersion(case)
            else:
                _check_each_block(case, residuals)
    _check_critical(case)
    if case.whittle:
        _check_blocks(case)
        _check_bins(case)


def _check_cycles(case: Case) -> bool:
    """Warn of a cycle in the record that the curves do not account for."""
    record, grid = case.draw.record, case.summary.grid
    if not len((lines := grid.lines).omega):
        return False
    values = next(case.draw.values(grid.blocks.centre))
    fertility = values[:, 1:2] * transforms(type(case.draw.kernel), lines.omega, values[:, 2:])
    response = np.average((1 - values[:, 1:2]) / (1 - fertility), 0, grid.blocks.count)
    left = np.abs(lines.amplitude - response * lines.measure(case.density))
    # With many events even a trace is significant, so a tenth of the line may remain.
    left *= (left**2 > THRESHOLD * lines.noise) & (left > np.abs(lines.amplitude) / 10)
    if not left.any():
        return False
    cycles = cycles_of(lines, record)
    # The cycle that the worst line is nearest to being a harmonic of; of several, the shortest.
    orders = np.array([cycle.period for cycle in cycles]) * lines.omega[left.argmax()] / (2 * np.pi)
    off = np.abs(orders - np.rint(orders).clip(1))
    cycle = min(zip(off > 0.02, cycles, strict=True))[1]
    bases = [b for b in case.draw.parts[0].functions.values() if isinstance(b, PeriodicBasis)]
    present = [b.n_harmonics for b in bases if abs(b.period - cycle.period) < 3 * cycle.error]
    harmonics = min(max([cycle.harmonics, *(2 * n for n in present)]), 50)
    finer = f", n_harmonics={harmonics}" if present or harmonics > 6 else ""
    period = record.clock.format_duration(float(cycle.written()))
    remedy = f"Use baseline=Spline() + Periodic({cycle.written()}{finer})."
    if isinstance(record, CountRecord) and held_in(record).any():
        remedy = "The counts are reported in batches; use Model.auto(data), which fits their sums."
    warn(
        f"The spectrum has a line at a period of {period}, or at its harmonics: "
        f"a cycle of ±{2 * left.max():.0%} that the model "
        f"{'does not follow closely' if present else 'leaves out'}, and may mistake for "
        f"excitation. {remedy}"
    )
    return True


def _check_rate(case: Case) -> bool:
    """Warn where a count, over any of a range of periods, is too far from the mean density's."""
    record, tally = case.draw.record, tally_of(case.draw.record, _RATE_CELLS)
    time = (tally.start + tally.offsets).clip(*record.window)
    points = 1 if record.step and tally.width < 2 * record.step else 8
    inside = time[:, None] + tally.width * (np.arange(0.5, points) / points - 0.5)
    mean = tally.exposure * case.density(inside.ravel()).reshape(inside.shape).mean(axis=1)
    # Near 1, branching would excuse any count at all.
    branching = np.minimum(case.draw.curve(case.draw.parts[1], time)[0], _CRITICAL)
    gain = (1 - branching) ** -2 + case.noise(time)
    worst, found = STRAY, None
    for size in 2 ** np.arange(int(np.log2(len(time)))):
        cuts = np.arange(0, len(time), size)
        seen, due, spread = (np.add.reduceat(x, cuts) for x in (tally.counts, mean, mean * gain))
        score = deviance(
            seen, due, np.maximum(spread / due.clip(1e-300), 1) * case.summary.overdispersion
        )
        score *= (seen > _NOTABLE_RATIO * due) | (due > _NOTABLE_RATIO * seen)
        if score.max() > worst:
            worst, at = score.max(), score.argmax()
            found = cuts[at], min(cuts[at] + size, len(time)), seen[at], due[at]
    if found is None:
        return False
    start, end = (
        record.clock.format(tally.start + tally.width * cut, tally.width) for cut in found[:2]
    )
    warn(
        f"The fitted rate is far from the observed one: from {start} to {end} there are "
        f"{found[2]:,.0f} events, where the mean density implies {found[3]:,.0f}. "
        + _rate_advice(case, found[2])
    )
    return True


def _rate_advice(case: Case, seen: float) -> str:
    record = case.draw.record
    if not case.draw.parts[0].varies:
        return "Let the baseline drift, with baseline=Spline()."
    if not seen:
        return "If nothing was observed then, declare a gap."
    if not case.whittle:
        return (
            "The intensity follows a burst, but the model would seldom produce one, so its "
            "forecasts are too calm. If the events have sizes, give them as mark= to Model.auto's "
            "data. For the rate outside a burst, declare it as a gap."
        )
    if isinstance(record, CountRecord):
        return "Smooth curves cannot follow an outbreak; use likelihood='renewal'."
    known = "give a known sudden change as a Covariate"
    if obstacle_to_exact(record) is None:
        return f"Smooth curves cannot follow bursts; use likelihood='exact', or {known}."
    return f"Smooth curves cannot follow it; {known}, or leave that period out as unobserved."


def _residuals(case: Case, cyclic: bool) -> Residuals:
    """Hold the band powers against the model's, once what the baseline explains is taken out."""
    grid, kernel, values = case.summary.grid, case.draw.kernel, case.values
    cells, baseline = (
        grid.cells(grid.nodes_at(kernel, values, case.summary.weights)),
        case.draw.parts[0],
    )
    n_cells = int(
        min(2 * grid.length / max(baseline.detail, 2 * (grid.blocks.step or 0)), 2 * MOST_CELLS)
    )
    if cyclic or n_cells <= 4 or not grid.blocks.aligned:
        flat = grid.flattened(cells)
    else:
        inside, (time, width) = (
            modulation(grid.blocks, grid.bands, np.eye(n_cells)),
            cell_times(grid.blocks, n_cells),
        )
        profile = case.draw.curve(baseline, time, width).reshape(time.shape)
        profile /= profile.mean(axis=1, keepdims=True)
        omega = 2 * np.pi / grid.length * np.arange(1, inside.scale.shape[1] + 1)
        fertility = values[:, 1:2] * transforms(type(kernel), omega, values[:, 2:])
        flat = without(cells, inside, profile, (1 - values[:, 1:2]) / (1 - fertility))
    white = case.noise(grid.blocks.centre)[:, None]
    return pooled_residuals(
        type(kernel), values, cells._replace(observed=flat.observed), grid.omega, white
    )


def _check_kernel(case: Case, residuals: Residuals) -> bool:
    """Warn if the spectrum has another shape than the kernel gives it."""
    if (stray := residuals.everywhere()) is None:
        return False
    if case.draw.parts[1].fixed:
        remedy = "Branching is held fixed; let it be a curve, such as Constant()."
    elif profile_lags(case.draw.kernel) is None:
        remedy = "Use kernel=Flexible(), or Model.auto(data)."
    else:
        remedy = (
            "No smooth kernel fits. For a sharp delay, use kernel=Gamma(delay=Constant()); "
            "otherwise look for repeated or batched events."
        )
    warn(
        f"The kernel has the wrong shape: {_worded(case, stray)}, so branching may be far off, "
        f"and its bands too narrow. {remedy}"
    )
    return True


def _warn_of_overdispersion(case: Case) -> None:
    bands = "were widened, but hold for a long-run average" if case.whittle else "are too narrow"
    warn(
        f"The clusters differ {case.summary.overdispersion:.1f} times as much from block to block "
        f"as a Hawkes process allows. The bands {bands}, and simulations from the fit will be "
        "too even. Fit apart any periods, or sources, that behave differently."
    )


def _check_each_block(case: Case, residuals: Residuals) -> None:
    if (stray := residuals.somewhere(case.summary.weights)) is None:
        return
    blocks, show = case.summary.grid.blocks, case.draw.record.clock.format
    first, length = blocks.start[stray.block], blocks.length[stray.block]
    warn(
        f"From {show(first, length / 10)} to {show(first + length, length / 10)} the events "
        f"cluster unlike the model's: {_worded(case, stray)}. The curves near then are doubtful. "
        "If that is one outbreak or burst, leave it out as unobserved."
    )


def _worded(case: Case, stray: Stray) -> str:
    period = case.draw.record.clock.format_duration(2 * np.pi / stray.omega, digits=2)
    change = f"{abs(stray.ratio - 1):.0%} {'more' if stray.ratio > 1 else 'less'}"
    return f"at periods near {period} the data have {change} power than the model"


def _check_critical(case: Case) -> None:
    branching = case.values[:, 1]
    if not case.draw.parts[1].fixed and branching.max() > _CRITICAL:
        grid, record = case.summary.grid, case.draw.record
        when = record.clock.format(grid.blocks.centre[branching.argmax()], grid.length)
        free = "supercritical=True with likelihood='exact'"
        free = "likelihood='renewal'" if isinstance(record, CountRecord) else free
        warn(
            f"Branching is pressed against 1 ({branching.max():.3f} near {when}). There the events "
            "may be multiplying, which the model cannot show, and the mean density is not to be "
            f"trusted. Use {free}, give a known sudden "
            "change as a Covariate, or leave that period out."
        )


def _check_blocks(case: Case) -> None:
    """Warn if clusters outlast the blocks."""
    values, length = case.values, case.summary.grid.length
    duration = typical_lag(type(case.draw.kernel), values[:, 2:]) / (1 - values[:, 1])
    longest = np.quantile(duration * (values[:, 1] > _NOTABLE_BRANCHING), 0.9)
    if longest > _LONGEST_CLUSTER * length:
        show = case.draw.record.clock.format_duration
        warn(
            f"The kernel is too long for the blocks: clusters last about {show(longest)}, and a "
            f"block {show(length)}. Such slow excitation cannot be told from a "
            "moving baseline. Use longer blocks, with Model(LocalPeriodogram(data, n_blocks=...)); "
            "a Covariate for any sudden change that you know of; or likelihood='exact'."
        )


def _check_bins(case: Case) -> None:
    """Warn if most children share their parent's bin."""
    values, record = np.median(case.values, axis=0, keepdims=True), case.draw.record
    if (
        not record.step
        or all(p.fixed for p in case.draw.parts[2:])
        or case.draw.parts[-1].observing
    ):
        return
    inside = _inside_a_bin(case.draw, values)[0]
    if inside > 2 / 3 and values[0, 1] * inside > _NOTABLE_BRANCHING / 2:
        warn(
            f"{inside:.0%} of the fitted excitation lies inside one bin of "
            f"{record.clock.format_duration(record.step)}, where it cannot be told from noise in "
            "the counts or from batches of reports. Read branching as an upper bound, or use "
            "finer bins or exact times."
            + " To allow for noise, pass dispersion=Constant()."
            * isinstance(record, CountRecord)
        )


def check_noise(draws: Draws) -> None:
    """Warn if the posterior leaves it open whether the counts are noisy, or excited within bins."""
    middle = np.array([np.mean(draws.record.window)])
    values = np.concatenate(list(draws.spread(min(draws.size, 200)).values(middle)))
    most = np.quantile(values[:, 1] * _inside_a_bin(draws, values), 0.95)
    if most > _NOTABLE_BRANCHING and not all(part.fixed for part in kernel_parts(draws.parts)):
        warn(
            f"Up to {most:.2f} of branching may lie inside one bin, where excitation cannot be "
            "told from noise in the counts. The bands allow for both. To narrow them, use finer "
            "bins, or give the kernel."
        )


def _inside_a_bin(draws: Draws, values: Array) -> Array:
    """Return the share of children in their parent's bin, for each row."""
    lags = np.abs(reference_lags(type(draws.kernel), values[:, 2:], 2000))
    return np.mean(np.maximum(1 - lags / (draws.record.step or np.nan), 0), axis=1)
