"""The predictive check of a renewal model, from the law of each count given those before it.

A free-running outbreak may go anywhere, and no test of it would have power. So each count is
replicated given the observed ones before it, and its quantile among those is what is tested. Under
a true model those quantiles, as normal scores, are independent and standard.
"""

import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.renewal.diagnostics import autocorrelations
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import Filter, normal_scores
from bayeshawkes._predict.check import Comparison, Statistic
from bayeshawkes._predict.residuals import trial_coordinate
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.totals import totals
from bayeshawkes._typing import Array

#: The bias is tested in this many periods, each long enough to average out single counts.
_PERIODS = 8

#: These quantiles of the scores are tested: their middle, their width, their tails and extremes.
_PROBABILITIES = np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])

_DIMS = {"autocorrelation": "lag", "quantile": "probability", "bias": "period"}


def comparison(
    draws: SeriesDraws, record: CountRecord, level: float, rng: np.random.Generator
) -> Comparison:
    """Measure the errors of prediction, and as many ideal ones for each draw."""
    filtered = Filter(draws, record)
    (_, scores), starts = normal_scores(filtered, rng), filtered.starts()
    laws = filtered.laws()
    replicates = np.array([stats.nbinom.rvs(*law.parameters, random_state=rng) for law in laws])
    periods = np.array_split(np.argsort(starts, kind="stable"), min(_PERIODS, len(starts)))
    period_starts = starts[[period[0] for period in periods]]

    def measured(z: Array) -> dict[str, Array]:
        return {
            "autocorrelation": autocorrelations(z),
            "quantile": np.quantile(z, _PROBABILITIES, axis=-1).T,
            "bias": np.array([z[..., period].mean(axis=-1) for period in periods]).T,
        }

    observed, ideal = measured(scores), measured(rng.standard_normal(replicates.shape))
    band = np.quantile(replicates, [level / 2, 0.5, 1 - level / 2], axis=0)
    names = ("counts", "counts_lower", "counts_median", "counts_upper")
    return Comparison(
        {n: Statistic((dim,), observed[n].mean(axis=0), ideal[n]) for n, dim in _DIMS.items()},
        {
            "lag": np.arange(1, ideal["autocorrelation"].shape[1] + 1),
            "probability": _PROBABILITIES,
            "period": record.clock.axis(period_starts, "period"),
            "time": record.clock.axis(starts, "bin"),
            **trial_coordinate(record, filtered.steps.reports[:, 0], "bin"),
        },
        np.array([totals(filtered.as_record(counts)).events for counts in replicates]),
        lambda check: _faults(check, [record.clock.format(start) for start in period_starts]),
        lambda check: _remedy(check, draws.parameters),
        scope="Each count was predicted from those before it.",
        extras={n: ("bin", x) for n, x in zip(names, (filtered.counts, *band), strict=True)},
    )


def _faults(check: xr.Dataset, starts: list[str]) -> list[str]:
    faults = []
    if (lags := np.flatnonzero(check["autocorrelation_misfit"]) + 1).size:
        size = np.abs(check["autocorrelation"].values[lags - 1]).max()
        listed = ", ".join(map(str, lags))
        faults.append(f"Its errors are correlated at lags of {listed} bins, by up to {size:.2f}.")
    if check["quantile_misfit"].any():
        furthest = np.abs(check["quantile"].values).max()
        faults.append(
            "Some counts stray more, or less, than its law allows: the furthest by "
            f"{furthest:.1f} standard deviations."
        )
    for start, sign, bias in zip(
        starts, check["bias_misfit"].values, check["bias"].values, strict=True
    ):
        if sign:
            faults.append(
                f"It predicts too {'few' if sign > 0 else 'many'} from {start}, by {abs(bias):.1f} "
                "standard deviations on average."
            )
    return faults


def _remedy(check: xr.Dataset, parameters: HawkesParameters) -> str:
    if not (check["bias_misfit"].any() or check["autocorrelation_misfit"].any()):
        return "Mark a backlog or an error with NaN, and give cases from elsewhere as imported=."
    advice = ["let branching drift, with branching=Spline()"] * (not parameters.branching.varies)
    if not (parameters.reporting and parameters.reporting.varies):
        advice += ["give any weekly pattern as reporting=Periodic(7)"]
    text = "; ".join([*advice, "try another kernel; or mark holidays and backlogs with NaN."])
    return text[0].upper() + text[1:]
