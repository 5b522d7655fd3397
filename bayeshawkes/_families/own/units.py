"""One unit of time for all the records in a ``pm.Model`` of the user's."""

from collections.abc import Iterable
from typing import TypeVar

import pymc as pm

from bayeshawkes._checks import is_number
from bayeshawkes._findings import warn
from bayeshawkes._kernels.description import values_of
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._records.data import Data, record_of
from bayeshawkes._records.units import in_shared_unit
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram

Given = TypeVar("Given")


def in_unit_of_model(
    name: str,
    data: Given,
    kernel: Kernel,
    parameters: Iterable[object],
    times: Iterable[object] = (),
) -> Given:
    """Bring a record to the unit of the model's first, since the two may share a rate.

    Functions of time and plain numbers for ``times`` were written for the record's own unit, so
    with those it stays as it is.
    """
    own = data.data if isinstance(data, LocalPeriodogram) else data
    nodes = {
        rv.name: node
        for rv in pm.modelcontext(None).observed_RVs
        if (node := getattr(rv.owner.op, "node", None))
    }
    if not nodes or not isinstance(own, Data) or not isinstance(kernel, Kernel):
        return data
    first = next(iter(nodes))
    shared, clock = record_of(nodes[first].data).clock, record_of(own).clock
    if None in (shared.unit, clock.unit) or shared.unit == clock.unit:
        return data
    if not (shared.automatic or clock.automatic):
        return data
    functions = any(map(callable, [*parameters, *values_of(kernel).values()]))
    tied = functions or any(map(is_number, times))
    converted = data if tied else in_shared_unit(data, shared.unit)
    warn(
        "mixed-units",
        f"The times of {name!r} are in {clock.unit}s, and those of {first!r} in {shared.unit}s. "
        + (
            "A rate that they share would mean something else in each."
            if converted is data
            else f"Both are fitted in {shared.unit}s, so that they can share a rate."
        ),
        "Give every record the same time_unit.",
    )
    return converted
