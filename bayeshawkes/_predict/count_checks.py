"""Residuals and a predictive check for counts, from the law of each given those before it."""

import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.filtering import Filter, normal_scores
from bayeshawkes._inference.surprises import autocorrelations
from bayeshawkes._predict.global_test import global_envelope
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.totals import labelled_totals, totals
from bayeshawkes._typing import Array

_PERIODS, _PROBABILITIES = 8, np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])


def count_residuals(draws: Draws, record: CountRecord, rng: np.random.Generator) -> xr.Dataset:
    """Return each count's quantile in its predictive law, as an exponential and a normal value."""
    filtered = Filter(draws, record)
    scores = normal_scores(filtered, rng)[0]
    test = stats.kstest(scores, "norm")
    variables = {"residual": ("bin", -stats.norm.logsf(scores)), "normal": ("bin", scores)}
    return xr.Dataset(
        variables | {"statistic": test.statistic, "p_value": test.pvalue},
        {"time": record.clock.axis(filtered.starts(), "bin")},
    )


def one_step_check(
    draws: Draws, record: CountRecord, level: float, rng: np.random.Generator
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the check, and the replicates as coarse counts.

    A free-running outbreak may go anywhere, and no test of it would have power. So each count is
    replicated given the observed ones before it, and its quantile among those is what is tested.
    """
    filtered = Filter(draws, record)
    scores, starts = normal_scores(filtered, rng)[1], filtered.starts()
    replicates = np.array(
        [stats.nbinom.rvs(*law.parameters, random_state=rng) for law in filtered.laws()]
    )
    periods = np.array_split(np.argsort(starts, kind="stable"), min(_PERIODS, len(starts)))

    def statistics(z: Array) -> dict[str, Array]:
        return {
            "autocorrelation": autocorrelations(z),
            "quantile": np.quantile(z, _PROBABILITIES, axis=-1).T,
            "bias": np.array([z[..., period].mean(axis=-1) for period in periods]).T,
        }

    observed = {name: values.mean(axis=0) for name, values in statistics(scores).items()}
    ideal = statistics(rng.standard_normal(replicates.shape))
    ours, theirs = (np.hstack([*x.values()]) for x in (observed, ideal))
    p_value, *edges = global_envelope(ours, theirs, level)
    axes = {
        "autocorrelation": ("lag", np.arange(1, len(observed["autocorrelation"]) + 1)),
        "quantile": ("probability", _PROBABILITIES),
        "bias": ("period", record.clock.axis(starts[[p[0] for p in periods]], "period")),
    }
    coords = dict(axes.values()) | {"time": record.clock.axis(starts, "bin")}
    check, first = xr.Dataset({"p_value": p_value}, coords, {"level": level}), 0
    for name, values in observed.items():
        dim, (lower, median, upper) = axes[name][0], (x[first : first + len(values)] for x in edges)
        misfit = ((values > upper).astype(int) - (values < lower)) * (p_value <= level)
        own = {"": values, "_lower": lower, "_median": median, "_upper": upper, "_misfit": misfit}
        check.update({name + suffix: (dim, x) for suffix, x in own.items()})
        first += len(values)
    band = np.quantile(replicates, [level / 2, 0.5, 1 - level / 2], axis=0)
    for suffix, x in zip(
        ("", "_lower", "_median", "_upper"), (filtered.counts, *band), strict=True
    ):
        check[f"counts{suffix}"] = "bin", x
    frame = labelled_totals(record).expand_dims(chain=[0], draw=np.arange(draws.size))
    coarse = np.array([totals(filtered.as_record(counts)).events for counts in replicates])
    verdict = _verdict(check, [record.clock.format(starts[period[0]]) for period in periods])
    return check.assign_attrs(verdict=verdict), frame.copy(data=coarse[None]).to_dataset()


def _verdict(check: xr.Dataset, starts: list[str]) -> str:
    if (p_value := float(check["p_value"])) > check.attrs["level"]:
        return (
            f"No misfit found (p = {p_value:.3f}). Each count was predicted from those before it."
        )
    findings = [f"The model does not fit (p = {p_value:.3f})."]
    if (lags := np.flatnonzero(check["autocorrelation_misfit"]) + 1).size:
        findings.append(f"Its errors are correlated at lags of {', '.join(map(str, lags))} bins.")
    if check["quantile_misfit"].any():
        findings.append("Some counts stray more, or less, than its law allows.")
    for start, sign in zip(starts, check["bias_misfit"].values, strict=True):
        findings += [f"It predicts too {'few' if sign > 0 else 'many'} from {start}."] * bool(sign)
    return " ".join(findings)
