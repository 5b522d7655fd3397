"""Several channels, or a network: who drives whom."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.answers.change import course
from bayeshawkes._cli.answers.fitted import Fitted, over_time
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate

#: An edge counts if one event of its source adds or removes more than this many events. An edge is
#: never exactly zero in the posterior, so the threshold trades weak real edges against false ones.
EDGE_THRESHOLD = 0.05
#: An edge is established from this probability on, as the 90% interval of its size then clears the
#: threshold.
_SURE = 0.95
#: The table holds at most this many edges, and edges.csv all of them.
_MOST_ROWS = 20
#: By the sign of its net effect: what one channel does to another.
_VERBS = {1: "excite", -1: "inhibit", 0: "affect"}


def answer(fit: Fitted) -> Iterator[Statement]:
    """Yield the edges that are established or likely, and what changed."""
    network = "strength" in fit.posterior
    effects = over_time(fit.posterior["strength" if network else "branching"])
    chances = fit.model.edge_probability(fit.idata, EDGE_THRESHOLD)
    # An interaction may add events at some lags and remove them at others, and so have no sign.
    rises = (effects > 0).mean(["chain", "draw"])
    sign = 1 * (rises >= _SURE) - 1 * (rises <= 1 - _SURE)
    measures = {"chance": chances, "sign": sign, "size": abs(effects).median(["chain", "draw"])}
    edges = xr.Dataset(measures).to_dataframe(["source", "target"]).reset_index()
    edges = edges.assign(own=edges["source"] == edges["target"])
    edges = edges[edges["chance"] > 0.5].sort_values(["own", "size"], ascending=[True, False])
    text = _who_drives_whom(edges[edges["chance"] >= _SURE], fit.record.n_channels)
    if len(edges):
        text += (
            " The table has the links that are more likely than not"
            f"{f' (the first {_MOST_ROWS} of {len(edges):,})' * (len(edges) > _MOST_ROWS)}. A link "
            f"counts if one event adds or removes over {EDGE_THRESHOLD} events."
        )
    if network and edges["own"].any():
        text += (
            " A channel's effect on itself includes any refractoriness, and is then no count of "
            "events."
        )
    text += " A cause that the channels share, and that the model lacks, can pass for a link."
    yield Statement("Who drives whom", text, _table(fit, edges[:_MOST_ROWS], effects))
    yield from _stimulus(fit) if network else _changes(fit, edges[edges["chance"] >= _SURE])


def _who_drives_whom(sure: pd.DataFrame, n_channels: int) -> str:
    links = [
        f"{edge.source} {_VERBS[edge.sign]}s {edge.target}"
        for edge in sure[~sure["own"]].itertuples()
    ]
    sentences = [f"Established between channels: {wording.listed(links)}."] if links else []
    if n_channels > 1 and not links:
        sentences.append("No link between two channels is established.")
    own = sure[sure["own"]]
    for sign, verb in _VERBS.items():
        if names := own["source"][own["sign"] == sign].sort_index().tolist():
            one = len(names) == 1
            sentences.append(
                f"Channel{'s' * (not one)} {wording.listed(names)} "
                f"{verb}{'s itself' if one else ' themselves'}."
            )
    return " ".join(sentences) or "No effect of the events on later ones is established."


def _table(fit: Fitted, edges: pd.DataFrame, effects: xr.DataArray) -> pd.DataFrame | None:
    if edges.empty:
        return None
    lags, rows = fit.model.lags(fit.few)["median_lag"], []
    for edge in edges.itertuples():
        pair = {"source": edge.source, "target": edge.target}
        effect = estimate(Interval.of(effects.sel(pair)))
        typical, step = Interval.of(lags.sel(pair)), fit.record.step or 0
        lag = wording.duration(typical, fit.clock)
        lag = lag if typical.median >= step else f"under {wording.length(step, fit.clock)}"
        rows.append((str(edge.source), str(edge.target), effect, lag, wording.chance(edge.chance)))
    return pd.DataFrame(
        rows, columns=["From", "To", "Events added by one", "Typical lag", "Chance"]
    )


def _changes(fit: Fitted, sure: pd.DataFrame) -> Iterator[Statement]:
    branching = fit.posterior["branching"]
    if "time" not in branching.dims:
        yield Statement("What changed", "The model holds the links constant.")
    elif len(sure):
        sentences = [
            f"The link from {source} to {target} {text}."
            for source, target in sure[["source", "target"]][:_MOST_ROWS].itertuples(index=False)
            if (text := course(fit, branching.sel(source=source, target=target), estimate))
        ]
        text = " ".join(sentences) or "No change is established in any of the established links."
        yield Statement("What changed", text)


def _stimulus(fit: Fitted) -> Iterator[Statement]:
    if "baseline_spline" in fit.posterior:
        # A curve takes over part of any stimulus's factor, so only their product means anything.
        yield _backgrounds(fit)
        return
    table = fit.model.summary(fit.few).query("parameter == 'baseline_stimulus_ratio'")
    if len(table):
        ratios = [Interval(*row) for row in table[["lower", "median", "upper"]].to_numpy()]
        columns = {
            "Channel": list(map(str, table["target"])),
            "Factor": list(map(estimate, ratios)),
        }
        text = "During the stimulus, each channel's background rate is multiplied by:"
        yield Statement("Stimulus", text, pd.DataFrame(columns))


def _backgrounds(fit: Fitted) -> Statement:
    """Tell how each channel's baseline moved."""
    baselines, sentences = fit.posterior["baseline"], []
    write = wording.rate_writer(float(baselines.median()), fit.clock)
    for label in baselines["target"].to_numpy()[:_MOST_ROWS].tolist():
        text = course(fit, baselines.sel(target=label), write) or "shows no established change"
        sentences.append(f"That of {label} {text}.")
    text = (
        "A channel's background rate leaves out the events that others add, or that it adds itself."
    )
    return Statement("Responses", " ".join([text, *sentences]))
