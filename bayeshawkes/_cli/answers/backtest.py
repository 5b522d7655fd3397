"""A backtest: whether the forecasts beat a naive one, and whether their intervals held."""

from collections.abc import Iterator

import numpy as np

from bayeshawkes._cli.answers.wording import Statement
from bayeshawkes._predict.backtests import Backtest


def answer(result: Backtest) -> Iterator[Statement]:
    """Yield the skill and the coverage."""
    if not (n_scored := int(result.table()["wis"].count())):
        yield Statement("Skill", "No forecast has a complete outcome, so none was scored.")
        return
    if np.isfinite(ratio := result.relative_wis):
        text = (
            f"Over {n_scored:,} forecast(s), the error was {ratio:.2f} times that of a naive "
            "forecast, by the weighted interval score (WIS). Below 1, the model does better."
        )
        yield Statement("Skill", text)
    text = (
        f"The 90% intervals held {result.coverage():.0%} of the outcomes, and the 50% intervals "
        f"held {result.coverage(0.5):.0%}."
    )
    yield Statement("Coverage", text)
