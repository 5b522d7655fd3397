"""The three likelihoods of one series, each as one node of a ``pm.Model`` of the user's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayeshawkes._checks import UnsupportedError, is_number
from bayeshawkes._curves.curves import Constant, Spline
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.specification import Specification, kernel_curves
from bayeshawkes._families.own.posterior import OwnPosterior, posterior_for
from bayeshawkes._families.series import block_length, build
from bayeshawkes._families.series.counts import count_record, middles, scales_of, stepped
from bayeshawkes._families.series.family import unpacked
from bayeshawkes._findings import collected_findings
from bayeshawkes._kernels.description import values_of, with_columns
from bayeshawkes._kernels.kernel import Kernel, completed, profile_lags
from bayeshawkes._kernels.parameter import (
    BASELINE,
    FREE_BRANCHING,
    INITIAL,
    PRODUCTIVITY,
    Parameter,
)
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._pymc.arguments import (
    Argument,
    Fixed,
    Periods,
    Setting,
    Values,
    Weights,
    bind,
    gathered,
)
from bayeshawkes._pymc.observed import observe
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.placeholders import check_placeholders
from bayeshawkes._records.series import Series, series_of
from bayeshawkes._typing import Duration, Tensor, TensorLike, Time
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram
from bayeshawkes._whittle.modulation import Sampling


class Node(NamedTuple):
    """What a node's Op remembers, for ``Model.from_pymc``. It holds no tensor."""

    data: Events | Counts
    posterior: OwnPosterior
    #: The length of each variable, in their order in the node's last input.
    sizes: dict[str, int]


class Bound(NamedTuple):
    """The arguments of a distribution, in the order of the likelihood's columns."""

    arguments: list[Argument]
    parameters: HawkesParameters
    #: With nothing in place of the tensors.
    kernel: Kernel

    @property
    def pooling(self) -> str:
        """The cheapest way to treat the trials in blocks that is sound for these arguments."""
        baseline, *others = self.arguments
        if any(argument.parameter.by_trial for argument in others) or not baseline.separable:
            return "apart"
        return "levels" if baseline.parameter.by_trial else "pooled"


def observe_whittle(
    name: str,
    data: Events | Counts | LocalPeriodogram,
    given: Mapping[Parameter, TensorLike],
    kernel: Kernel,
    time_step: Duration | None,
) -> Tensor:
    """Register the Whittle likelihood. :func:`HawkesWhittle` describes the arguments."""
    record, chosen, _ = unpacked(data, {})
    statistics = chosen or summarise(record)
    grid, periods = statistics.grid, Periods.of_blocks(statistics.grid.blocks, len(record.windows))
    setting = Setting(record, grid.scales, periods, _as_number(time_step, record))
    bound = _bound(given, kernel, grid.scales.lags, setting)
    if chosen:
        statistics = build.telling_trials_apart(chosen, bound.pooling)
    elif any(argument.by_period for argument in bound.arguments):
        statistics = statistics.with_pooling(bound.pooling)
    elif bound.pooling != "pooled":
        with collected_findings():
            statistics = summarise(record, trials=bound.pooling)

    baseline, *others = bound.arguments
    steps = {argument.parameter.name: argument.known_step for argument in others}
    n_cells = block_length.cells_for_steps(baseline.parameter.resolution, steps, statistics)
    approximation = {"nodes": statistics.grid.nodes_for(bound.kernel)}
    if n_cells > 1:
        approximation |= Sampling(np.arange(n_cells), np.eye(n_cells))._asdict()
    return _observe(name, data, "whittle", record, bound, statistics, approximation)


def observe_exact(
    name: str,
    data: Events | LocalPeriodogram,
    given: Mapping[Parameter, TensorLike],
    kernel: Kernel,
    time_step: Duration | None,
    start: Time | None,
) -> Tensor:
    """Register the exact likelihood. :func:`HawkesExact` describes the arguments."""
    record, statistics, _ = unpacked(data, {"start": start})
    events, marked = build.exact_record(record), PRODUCTIVITY in given
    plain = Specification(Spline(), Constant(), kernel, Constant() if marked else None)
    build.check_suited("exact", events, plain)
    if marked:
        check_placeholders(events.with_history.mark)
    if statistics is None and len(events) >= FEWEST_EVENTS:
        # They serve the diagnostics. What limits the Whittle likelihood is no concern.
        with collected_findings():
            statistics = summarise(build.unrounded(events))
    blocks = None if statistics is None else statistics.grid.blocks
    periods = Periods.of_blocks(blocks, len(events.windows))
    scales = build.scales_for(events, statistics, plain)
    setting = Setting(events, scales, periods, _as_number(time_step, events))
    bound = _bound(given, kernel, events.resolved_lags, setting)
    build.check_continuous(bound.parameters)
    approximation: Arrays = {}
    if (productivity := bound.parameters.productivity) is not None and productivity.fixed:
        approximation["exponents"] = np.array([productivity.level.value])
    elif marked:
        # The sums over the marks are a series, which a plain model's mode tells where to centre.
        pilot = plain._replace(kernel=bound.kernel, supercritical=FREE_BRANCHING in given)
        with collected_findings():
            approximation = build.build("exact", events, statistics, pilot).approximation
    if statistics is not None and statistics.options["weights"] is None:
        statistics = statistics.with_pooling(bound.pooling)
    return _observe(name, data, "exact", events, bound, statistics, approximation)


def observe_renewal(
    name: str, data: Counts, given: Mapping[Parameter, TensorLike], kernel: Kernel
) -> Tensor:
    """Register the renewal likelihood. :func:`HawkesRenewal` describes the arguments."""
    record = count_record(series_of(data))
    scales, centres = scales_of(record), middles(record)
    periods = Periods("bins", centres, np.ones(record.counts.shape, bool))
    setting = Setting(record, scales, periods, only_at=centres)
    bound = _bound(given, stepped(kernel, record), scales.lags, setting)
    for parameter in (*bound.parameters.kernel, bound.parameters[INITIAL.name]):
        if parameter.varies:
            raise UnsupportedError(
                f"Under the renewal likelihood {parameter.name} cannot change over time; give a "
                "scalar, or one value for each trial, with the shape (trial, 1)."
            )
    return _observe(name, data, "renewal", record, bound, None, {})


def _bound(
    given: Mapping[Parameter, TensorLike],
    kernel: Kernel,
    lags: tuple[float, float],
    setting: Setting,
) -> Bound:
    """Bind the baseline, branching and any further parameters, with the kernel's between."""
    record = setting.record
    kernel = completed(
        kernel, lags, getattr(record, "with_history", record).span, record.clock.duration
    )
    columns = kernel_curves(kernel, record)
    bare = with_columns(kernel, {p.name: x if _is_number(x) else None for p, x in columns.items()})
    weights, profile = values_of(kernel).get(kernel.parameters[-1].name), list[Argument]()
    if profile_lags(bare) is not None and getattr(weights, "ndim", 0) == 1:
        profile = [Weights([p for p in columns if p.kind == "weight"], weights, setting)]
        columns = {p: value for p, value in columns.items() if p.kind != "weight"}

    def each(values: Mapping[Parameter, TensorLike]) -> list[Argument]:
        return [(Fixed if _is_number(x) else bind)(p, x, setting) for p, x in values.items()]

    (baseline, branching, *others), of_kernel = each(given), each(columns) + profile
    fixed = all(x.parameter.fixed for x in (branching, *of_kernel, *others))
    if baseline.parameter.fixed and (fixed or baseline.parameter.level.value == 0):
        # The library's own models refuse these, but a larger one may have a use for them.
        baseline = Values(BASELINE, given[BASELINE], setting)
    parameters = HawkesParameters(
        baseline.parameter,
        branching.parameter,
        _parameters_of(of_kernel),
        magnitudes=None,
        **{parameter.name: parameter for parameter in _parameters_of(others)},
    )
    return Bound([baseline, branching, *of_kernel, *others], parameters, bare)


def _observe(
    name: str,
    data: Events | Counts | LocalPeriodogram,
    method: str,
    record: Series,
    bound: Bound,
    statistics: BlockStatistics | None,
    approximation: Arrays,
) -> Tensor:
    """Register a likelihood, with all that ``Model.from_pymc`` needs."""
    model, (arguments, parameters, kernel) = pm.modelcontext(None), bound
    posterior = posterior_for(method, record, kernel, parameters, statistics, approximation)
    posterior = replace(posterior, node_name=model.name_for(name))
    likelihood = posterior.pointwise_likelihood
    readings = likelihood.readings(len(parameters))
    for i, (argument, reading) in enumerate(zip(arguments, readings, strict=True)):
        if method == "exact" and argument.by_period:
            # Both ends of a cell take the value of the block that the cell lies in.
            centres = reading.time.reshape(-1, 2).mean(axis=1).repeat(2)[:, None]
            readings[i] = reading._replace(time=centres)
    vector, places, columns = gathered(arguments, readings)
    index = pytensor.shared(places.ravel(), name=model.name_for(f"{name}_places"))
    variables = {n: x for argument in arguments for n, x in argument.variables.items()}
    sizes = {n: x.type.shape[0] for n, x in variables.items()}
    node = Node(data.data if isinstance(data, LocalPeriodogram) else data, posterior, sizes)
    values, carried = vector[index].reshape(places.shape), pt.concatenate([*variables.values()])
    return observe(name, likelihood, values, columns, (node, carried))


def _parameters_of(arguments: Sequence[Argument]) -> list[ModelParameter]:
    return [argument.parameter for argument in arguments]


def _is_number(value: TensorLike) -> bool:
    return is_number(value) or (isinstance(value, np.ndarray) and not value.ndim)


def _as_number(time_step: Duration | None, record: Series) -> float:
    return np.inf if time_step is None else record.clock.duration("time_step", time_step)
