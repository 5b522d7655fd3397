"""From the flags to a backtest, and from that to its files."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

import bayeshawkes as bh
from bayeshawkes._cli.answers import backtest
from bayeshawkes._cli.given import flag_of
from bayeshawkes._cli.modelling import Data, model_arguments, sampling_of
from bayeshawkes._cli.output import Output
from bayeshawkes._cli.reading import number_or_text, population_of
from bayeshawkes._cli.spelling import with_flags
from bayeshawkes._predict.backtests import Backtest
from bayeshawkes._records.data import record_of

#: ``--every`` gives at most this many origins. More are a slip of the unit, and would never end.
_MOST_ORIGINS = 100_000


def options_of(data: Data, args: Namespace) -> dict[str, Any]:
    """Return the arguments of ``backtest`` that the flags stand for."""
    if isinstance(data, bh.Points):
        raise ValueError(
            "The file is read as points, which have no times to forecast; give --kind."
        )
    if (sampling := sampling_of(args)) and args.method == "map":
        raise ValueError(f"--method map runs no sampler; leave out {flag_of(min(sampling))}.")
    auto, arguments = model_arguments(data, args)
    options = {
        "origins": _origins(data, args),
        "horizon": number_or_text(args.horizon),
        "bin_size": number_or_text(args.score_bins),
        "refit": number_or_text(args.refit),
        "auto": auto,
        "method": args.method,
        "futures": args.futures,
        "population": population_of(args, data),
        "cores": args.cores,
        "random_seed": args.seed,
    }
    return options | arguments | sampling


def write(result: Backtest, out: Output) -> None:
    """Print the scores, and write them with every forecast and a figure."""
    print(result, flush=True)
    out.answer(backtest.answer(result))
    out.report.lines("Backtest", repr(result))
    out.say("Backtest", "By the bin ahead, with 90% intervals:", result.summary().reset_index())
    out.table("backtest.csv", result.table().reset_index())
    out.table("origins.csv", result.summary("origin").reset_index())
    out.table("number-test.csv", result.number_test().reset_index())
    problems = [(origin, "error", text) for origin, text in result.errors.items()]
    problems += [(at, "warning", text) for at, texts in result.warnings.items() for text in texts]
    table = pd.DataFrame(problems, columns=["origin", "kind", "text"])
    out.table("problems.csv", table.assign(text=table["text"].map(with_flags)))
    caption = "Each forecast beside its outcome; and the coverage and score, beside the baseline's."
    out.figure("backtest.png", bh.plot_backtest(result), "Backtest", caption)


def _origins(data: Data, args: Namespace) -> Any:
    given = [number_or_text(text) for text in args.origins]
    if args.every is None:
        return given
    if len(given) > 2:
        raise ValueError("With --every, --origins is the first origin and perhaps the last.")
    clock = record_of(data).clock
    step = clock.duration("--every", number_or_text(args.every))
    first, *others = clock.numbers("--origins", given)
    horizon = clock.duration("--horizon", number_or_text(args.horizon))
    last = others[0] if others else data.window[1] - horizon
    if not 0 <= (n_steps := (last - first) / step + 1e-9) < _MOST_ORIGINS:
        raise ValueError(
            f"--origins and --every must give from 1 to {_MOST_ORIGINS:,} origins, but they run "
            f"from {clock.format(first)} to {clock.format(last)} in steps of "
            f"{clock.format_duration(step)}."
        )
    origins = clock.local(clock.labels(first + step * np.arange(int(n_steps) + 1)))
    if clock.zone is None or (days := round(step / clock.duration("a day", "1D"), 9)) % 1:
        return origins
    # Whole days keep their time of day when the clocks change.
    ends = clock.local(clock.labels(np.array([first, last]))).tz_localize(None)
    return pd.date_range(*ends, freq=f"{days:.0f}D")
