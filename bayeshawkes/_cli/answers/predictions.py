"""What is still to be reported, and what is still to come."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Interval, Statement, count, estimate
from bayeshawkes._predict.forecasts import Forecast, course_of
from bayeshawkes._typing import Label


def nowcast(fit: Fitted, recent: xr.DataArray) -> Statement:
    """Tell what the counts of the ``recent`` bins will come to, in all and in any regions."""
    size, edges = recent.sizes["time"], fit.record.edges
    period = wording.length(edges[-1] - edges[-1 - size], fit.clock)
    text = (
        f"For the last {period}, from {fit.exactly(edges[-1 - size])}, "
        f"{count(float(recent['reported'].sum()))} cases are reported so far"
        f"{' in all regions' * ('trial' in recent.dims)}. When all reports are in, that should be "
        f"{_total(recent)}."
    )
    if "trial" not in recent.dims:
        return Statement("Nowcast", text)
    rows = [
        (str(own["trial"].item()), count(float(own["reported"].sum())), _total(own))
        for own in recent.transpose("trial", ...)
    ]
    return Statement(
        "Nowcast", text, pd.DataFrame(rows, columns=["Region", "So far", "In the end"])
    )


def forecast(
    fit: Fitted, whole: Forecast, what: str, parts: Mapping[Label, Forecast], heading: str
) -> Statement:
    """Tell how many of ``what`` are to come, and how many in any regions or channels."""
    edges = course_of(whole)[1]
    text = (
        f"In the {wording.length(edges[-1] - edges[0], fit.clock)} from {fit.exactly(edges[0])}, "
        f"expect {_total(whole.total)} {what}."
    )
    if fit.is_outbreak and "time" in fit.typical("branching").dims:
        text += (
            " This lets R drift back towards 1, as it has in the record. If the present growth or "
            "decline lasts, the outcome will lie towards one end of that interval, or beyond it."
        )
    rows = [(str(label), _total(part.total)) for label, part in parts.items()]
    table = pd.DataFrame(rows, columns=[heading, "To come"]) if rows else None
    return Statement("Forecast", text, table)


def _total(counts: xr.DataArray) -> str:
    return estimate(Interval.of(counts.sum([dim for dim in counts.dims if dim != "draw"])), count)
