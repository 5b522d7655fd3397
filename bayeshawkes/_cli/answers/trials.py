"""Trials, such as days or repeats: how much they differ."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.answers.change import by_draw, departures
from bayeshawkes._cli.answers.fitted import Fitted, over_time
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate
from bayeshawkes._records.totals import by_trial


def answer(fit: Fitted) -> Statement:
    """Tell whether the trials differ in their background or their clustering, and by how much."""
    labels, sentences = fit.record.trials, []
    many = f"{len(labels):,} {'days' if fit.clock.time_of_day else 'trials'}"
    background = float(fit.posterior["baseline"].median())
    curves: dict[str, tuple[str, Callable[[Interval], str]]] = {
        "baseline": ("background rate", wording.rate_writer(background, fit.clock)),
        "branching": ("number of events that each one triggers", estimate),
    }
    for name, (words, write) in curves.items():
        if "trial" not in getattr(fit.posterior.get(name), "dims", ()):
            continue
        values = by_draw(over_time(fit.posterior[name]))
        low, high = np.median(values, axis=0).argsort()[[0, -1]]
        if departures(values).any():
            ratio = estimate(Interval.of(values[:, high] / values[:, low]), wording.hundredths)
            sentences.append(
                f"They differ in their {words}: from "
                f"{write(Interval.of(values[:, low]))} in trial {labels[low]} to "
                f"{write(Interval.of(values[:, high]))} in trial {labels[high]}, which is {ratio} "
                "times as much."
            )
        else:
            most = Interval.of(values.max(axis=1) / values.min(axis=1)).upper
            sentences.append(
                f"No difference is established in their {words}. The "
                f"highest is probably under {most:.2f} times the lowest."
            )
    sizes = by_trial(fit.record, np.array(fit.record.window[:1]))[0]
    held = (
        f"The {many} hold from {wording.count(sizes.min())} to {wording.count(sizes.max())} events."
    )
    alike = "The model takes them as alike, so it measures no difference."
    return Statement("Trials", f"{held} {' '.join(sentences) or alike}")
