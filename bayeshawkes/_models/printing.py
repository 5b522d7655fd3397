"""What a model prints: its data, its likelihood, each prior, and the reason for each choice."""

from collections.abc import Mapping

from bayeshawkes._inference.channel_posterior import ChannelPosterior
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.reports import held_in
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import Component
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

Rows = list[tuple[str, str]]


def laid_out(title: str, rows: Rows, reasons: Mapping[str, str]) -> str:
    """Set names and texts in two columns."""
    width = max(10, *map(len, [*dict(rows), *reasons]))
    lines = [title, *(f"  {name:<{width}} {text}" for name, text in rows)]
    lines += ["Chosen from the data"] * bool(reasons)
    return "\n".join(lines + [f"  {name:<{width}} {text}" for name, text in reasons.items()])


def curve_rows(posterior: CurvePosterior) -> Rows:
    """Describe a model of one channel."""
    rows, record = _likelihood_rows(posterior), posterior.record
    if isinstance(record, EventRecord) and record.has_history:
        earlier = f"{len(record.with_history) - len(record):,} events before"
        rows.insert(0, ("history", f"{earlier} {record.clock.format(record.window[0])}"))
    given = [p for p in posterior.parts if p.fixed and isinstance(p.parameter, Component)]
    given = given if isinstance(posterior.kernel, Discrete) else []
    rows += [(part.name, str(part)) for part in posterior.parts if part not in given]
    if given:
        rows += [("p", f"= {', '.join(f'{p.level.value:.3g}' for p in given)}")]
    if profile_lags(posterior.kernel) is not None:
        rows += [_horizon_row(record, posterior.horizon)]
    return rows


def channel_rows(posterior: ChannelPosterior, labels: list[object]) -> Rows:
    """Describe a model of several channels."""
    wiring, rows = posterior.wiring, [("grid", repr(posterior.summary))]
    rows += [(f"baseline of {c}", str(p)) for c, p in zip(labels, wiring.baselines, strict=True)]
    edges = (f"{source} -> {target}" for target in labels for source in labels)
    rows += zip(edges, map(str, wiring.edges), strict=True)
    rows += [(part.name, str(part)) for own in wiring.kernels.values() for part in own]
    if (lags := profile_lags(wiring.kernel)) is not None:
        rows += [_horizon_row(posterior.record, lags[-1])]
    if not posterior.summary.pilot.shows.any():
        rows += [("note", "no excitation shows, so the kernel is held near the mean wait")]
    return rows


def _likelihood_rows(posterior: CurvePosterior) -> Rows:
    if posterior.method == "whittle":
        return [("grid", repr(posterior.summary))]
    size = len(posterior.likelihood.arguments[0])
    if not isinstance(posterior.record, CountRecord):
        return [("likelihood", f"{posterior.method}, in {size} blocks")]
    rows = [("likelihood", f"{posterior.method}, of {size:,} counts")]
    if held := held_in(posterior.record).sum():
        rows += [("batches", f"{held:,} empty bins count as reported with the next")]
    return rows


def _horizon_row(record: Series, horizon: float) -> tuple[str, str]:
    lag = record.clock.format_duration(horizon, digits=2)
    return "horizon", f"{lag}: slower excitation counts as baseline"
