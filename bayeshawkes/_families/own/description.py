"""A model around a PyMC model of the user's, as plain values and arrays, and back.

The graph stays in the description as the object itself. A pickle keeps it, and a file drops it.
"""

from dataclasses import replace

import numpy as np

from bayeshawkes._curves.description import (
    Description,
    describe_curve,
    describe_default_priors,
    rebuild_curve,
    restore_default_priors,
)
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.tables import TableBasis, Tabulated, TabulatedProfile
from bayeshawkes._families.own.posterior import OwnPosterior, posterior_for, scales_for
from bayeshawkes._families.series.description import describe_likelihood, record_and_statistics
from bayeshawkes._families.shared import described_kernel, kernel_description
from bayeshawkes._kernels.kernel import columns_of
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.series import Series


def describe(posterior: OwnPosterior, arrays: Arrays) -> Description:
    """Return the likelihood, and the form of each parameter."""
    parameters = posterior.parameters
    others = [parameter for parameter in parameters if parameter not in parameters.kernel]
    return {
        **kernel_description(posterior.kernel),
        **describe_likelihood(posterior, arrays),
        "node": posterior.node_name,
        "graph": posterior.graph,
        "priors": describe_default_priors(parameters),
        "curves": {p.name: _describe_parameter(p, arrays) for p in others},
        "kernel_curves": {p.name: _describe_parameter(p, arrays) for p in parameters.kernel},
    }


def rebuild(record: Series, described: Description, arrays: Arrays) -> OwnPosterior:
    """Undo :func:`describe`."""
    record, statistics = record_and_statistics(record, described, arrays)
    method, of_kernel = described["likelihood"], described["kernel_curves"]
    scales = scales_for(method, record, statistics)
    kernel = described_kernel(described, {name: x["value"] for name, x in of_kernel.items()})
    columns = {declared.name: declared for declared in columns_of(kernel)}
    weights = [declared for declared in columns.values() if declared.kind == "weight"]
    theta = [
        _rebuild_parameter(columns[name], entry, record, scales, arrays)
        if name in columns
        else TabulatedProfile(weights, scales)
        for name, entry in of_kernel.items()
    ]
    others = {
        name: _rebuild_parameter(Parameter(name, entry["kind"]), entry, record, scales, arrays)
        for name, entry in described["curves"].items()
    }
    parameters = HawkesParameters(kernel=theta, magnitudes=None, **others)
    restore_default_priors(parameters, described["priors"])
    approximation = {name: arrays[f"likelihood_{name}"] for name in described["approximation"]}
    posterior = posterior_for(method, record, kernel, parameters, statistics, approximation)
    return replace(posterior, node_name=described["node"], graph=described["graph"])


def _describe_parameter(parameter: ModelParameter, arrays: Arrays) -> Description:
    value = parameter.level.value if parameter.fixed else None
    entry: Description = {"kind": parameter.declared.kind, "value": value}
    if isinstance(parameter, Tabulated):
        return entry | {"table": parameter.table and parameter.table.spec(parameter.name, arrays)}
    if isinstance(parameter, TabulatedProfile):
        return entry
    return entry | {"curve": describe_curve(parameter, arrays)}


def _rebuild_parameter(
    declared: Parameter, entry: Description, record: Series, scales: Scales, arrays: Arrays
) -> ModelParameter:
    if "curve" in entry:
        return ModelParameter.on(record, declared, rebuild_curve(entry["curve"], arrays), scales)
    if (table := entry["table"]) is None:
        return Tabulated(declared, None, scales)
    knots, time_step = arrays[f"{table['arrays']}_knots"], table["time_step"] or np.inf
    basis = TableBasis(*record.window, knots, table["stepped"], time_step)
    return Tabulated(declared, basis, scales)
