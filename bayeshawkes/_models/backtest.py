"""Forecasts from many origins in the past, each from what was known then."""

from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError, one_of, whole_number
from bayeshawkes._curves.hindsight import Covariates
from bayeshawkes._findings import Option, collected_findings, warn
from bayeshawkes._inference.options import SamplerDefaults, nutpie_options
from bayeshawkes._models import pool
from bayeshawkes._models.base import check_can
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict.backtests import Backtest
from bayeshawkes._predict.baselines import baseline_futures
from bayeshawkes._predict.hindsight import known_at, outcomes, scored_offsets, without_places
from bayeshawkes._predict.horizon import Population
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.series import Series, published
from bayeshawkes._results import check_size
from bayeshawkes._typing import Array, Duration, Fit, Seed, Time, Times


class _Origin(NamedTuple):
    #: As the user gave it, since a day and its midnight differ to ``as_of``.
    given: Time
    time: float
    seed: int


class _Plan(NamedTuple):
    """What is done at every origin."""

    record: Series
    offsets: Array
    n_futures: int
    covariates: Covariates
    auto: bool
    #: The arguments of ``fit``, or ``None`` to take the mode.
    sampling: dict[str, Any] | None
    forecasting: dict[str, Any]


class _Made(NamedTuple):
    """What came of one origin. The counts are over (draw, trial, channel, bin)."""

    error: str | None = None
    warnings: tuple[str, ...] = ()
    start: float = np.nan
    counts: Array = np.empty(0)
    baseline: Array = np.empty(0)


def backtest(
    data: Events | Counts,
    origins: Times,
    horizon: Duration,
    *,
    bin_size: Duration | None = None,
    refit: Duration | None = None,
    auto: bool = True,
    method: str = "nuts",
    futures: int = 1000,
    known_ahead: str | Collection[str] = (),
    population: Population | None = None,
    drift: bool = True,
    executor: Executor | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    **options: Any,
) -> Backtest:
    """Forecast from each origin with what was known then, and score that against what came.

    An origin that fails does not stop the rest. Each trial and channel is scored. Marks enter the
    model, but only the numbers of events are scored, so places are set aside.

    Parameters
    ----------
    data : Events or Counts
        The whole record. Counts with dates of report are taken :meth:`~Counts.as_of` each origin,
        and scored against their eventual values. Any other record is cut there.
    origins : array_like
        The times or dates to forecast from. With counts, a forecast starts after the last bin that
        was known.
    horizon : float or duration
        How far ahead to go. With counts, a whole number of bins.
    bin_size : float or duration, optional
        Of the bins to score. By default those of counts, or for events, the whole horizon.
    refit : float or duration, optional
        Fit only at the first origin in each period of this length. The others go on from their
        newer data under that fit. By default, each origin has its own.
    auto : bool, default True
        Whether to build each model by :meth:`Model.auto`, and not by :class:`Model`.
    method : {"nuts", "map"}, default "nuts"
        The second takes :meth:`Model.find_map` in place of a fit. It is quick, but its intervals
        leave out the doubt about the parameters.
    futures : int, default 1000
        The number to simulate from each origin.
    known_ahead : str or list of str, optional
        The names of covariates that are known beforehand, such as holidays. Any other is held at
        the value that it had at the origin.
    population : float or mapping, optional
        As in :meth:`Model.forecast`.
    drift : bool, default True
        As in :meth:`Model.forecast`.
    executor : concurrent.futures.Executor, optional
        Where to run, such as Dask's ``client.get_executor()``. By default, a local process pool.
    cores : int, optional
        The size of that pool; by default, all cores. Each fit takes one.
    random_seed : int or numpy.random.Generator, optional
        Each origin's seed follows from this one and its place in time order, on any executor.
    progressbar : bool, default True
        Whether to show how many fits are done.
    **options
        The arguments of :class:`Model` go to it, and the rest to :meth:`Model.fit`.

    Returns
    -------
    Backtest
        With its ``coverage``, ``wis``, ``number_test``, ``baseline`` and tables.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> result = bh.backtest(
    ...     events, range(1000, 2000, 20), 20, refit=500, auto=False, method="map", random_seed=1,
    ...     baseline=bh.Constant(), branching=bh.Constant(), cores=1, progressbar=False)
    >>> 0.8 < result.coverage(0.9) < 1
    True
    """
    record = without_places(cast(Series, record_of(data)))
    if not isinstance(auto, bool | np.bool_):
        raise TypeError(f"auto must be True or False, got {auto!r}.")
    offsets, size = scored_offsets(record, horizon, bin_size), whole_number("futures", futures, 2)
    starts = _origins(record, origins, generator(random_seed))
    n_forecasts = len(starts) * len(record.windows) * record.n_channels * (len(offsets) - 1)
    check_size(2 * size * n_forecasts, "ask for fewer futures or origins, or a larger bin_size")
    arguments, settings = pool.split_options(options)
    ahead = [known_ahead] if isinstance(known_ahead, str) else list(known_ahead)
    covariates = Covariates(arguments, record, ahead)
    _check_knowledge(record, arguments, covariates.held, refit is not None)
    forecasting = {"population": population, "drift": drift}
    plan = _Plan(record, offsets, size, covariates, auto, _sampling(method, settings), forecasting)

    groups = _groups(starts, None if refit is None else record.clock.duration("refit", refit))
    tasks = {i: (plan, group) for i, group in enumerate(groups)}
    made: list[_Made] = []
    for i, done in pool.run_all(_forecasts, tasks, executor, cores, progressbar).items():
        made += done if isinstance(done, list) else [_Made(pool.error_text(done))] * len(groups[i])
    result = _gathered(plan, dict(zip((start.time for start in starts), made, strict=True)))
    _warn_of(result, len(starts))
    return result


def _origins(record: Series, origins: Times, rng: np.random.Generator) -> list[_Origin]:
    times = record.clock.numbers("origins", origins)
    if not len(times) or len(np.unique(times)) < len(times):
        raise ValueError(f"origins must hold one or more times, each once; got {origins!r}.")
    listed: Any = as_pandas(origins)
    given = list(listed) if np.ndim(listed) else [listed]
    seeds = rng.integers(2**63, size=len(times)).tolist()
    return [
        _Origin(given[i], times[i], seed) for i, seed in zip(times.argsort(), seeds, strict=True)
    ]


def _sampling(method: str, settings: dict[str, Any]) -> dict[str, Any] | None:
    """Refuse bad options now, before the user has waited for a model at each origin."""
    if one_of("method", method, ("nuts", "map")) == "nuts":
        nutpie_options(SamplerDefaults(), **settings)
        return settings
    if settings:
        raise TypeError(
            f"{min(settings)}= is no argument of Model, and method='map' runs no sampler; leave "
            "one of them out."
        )
    return None


def _check_knowledge(
    record: Series, arguments: Mapping[str, Any], held: Sequence[str], seldom: bool
) -> None:
    """Refuse a backtest whose forecasts would not go on from just what was known."""
    dated = getattr(record, "revisions", None) is not None
    if arguments.get("truncation") is not None and not dated:
        raise UnsupportedError(
            "These counts have no dates of report, so at each origin they are complete, and the "
            "model would take them as truncated. Leave out truncation=, and end the record before "
            "its incomplete bins; or read it with reported=."
        )
    if seldom and (dated or arguments.get("delay") is not None):
        raise UnsupportedError(
            "With delay= or dates of report, each origin needs its own fit; leave out refit=."
        )
    if seldom and held:
        raise UnsupportedError(
            f"A fit cannot be told later values of the covariate {held[0]!r}. Leave out refit=; "
            f"or if its values are known beforehand, pass known_ahead={list(held)}."
        )
    if held:
        warn(
            "covariate-ends",
            f"Each forecast holds the covariate {held[0]!r} at its value at the origin.",
            "If its values are known beforehand, as those of a calendar are, pass {}.",
            Option("known_ahead", python=f"known_ahead={list(held)}"),
        )


def _groups(origins: Sequence[_Origin], period: float | None) -> list[list[_Origin]]:
    """Return the origins that share a fit."""
    groups: dict[float, list[_Origin]] = {}
    for origin in origins:
        elapsed = origin.time - origins[0].time
        key = elapsed if period is None else np.floor(elapsed / period + 1e-9)
        groups.setdefault(key, []).append(origin)
    return list(groups.values())


def _forecasts(plan: _Plan, origins: Sequence[_Origin]) -> list[_Made]:
    """Fit at the first origin that allows it, and forecast from that one and each later one."""
    made, fitted = [], None
    for origin in origins:
        rng, arguments = generator(origin.seed), {}
        with collected_findings() as findings:
            try:
                known = known_at(plan.record, origin.given)
                newer: Series | None = None if fitted is None else known
                start = known.window[1]
                if fitted is None:
                    arguments = plan.covariates.arguments_at(start, start + plan.offsets[-1])
                    fitted = _fitted(plan, known, arguments, rng)
                naive = baseline_futures(
                    known, plan.offsets, plan.n_futures, generator(origin.seed)
                )
                counts = _counts(plan, *fitted, newer, rng)
                outcome = _Made(start=start, counts=counts, baseline=naive)
            except Exception as error:
                outcome = _Made(pool.error_text(error))
        made.append(outcome._replace(warnings=pool.warning_texts(findings, arguments)))
    return made


def _fitted(
    plan: _Plan, known: Series, arguments: dict[str, Any], rng: np.random.Generator
) -> tuple[Model, Fit]:
    model = (Model.auto if plan.auto else Model)(published(known), **arguments)
    check_can(model, "forecast")
    if plan.sampling is None:
        return model, model.find_map()
    return model, model.fit(random_seed=rng, progressbar=False, cores=1, **plan.sampling)


def _counts(
    plan: _Plan, model: Model, fit: Fit, newer: Series | None, rng: np.random.Generator
) -> Array:
    data = None if newer is None else published(newer)
    options: dict[str, Any] = {"data": data, "random_seed": rng, "cores": 1, **plan.forecasting}
    forecast = partial(model.forecast, fit, plan.offsets[-1], plan.n_futures, **options)
    # The regions of an outbreak go on together, and other trials one at a time.
    trials = [None] if model._family.name == "renewal" else model.data.trials or [None]
    each = [forecast(bin_size=plan.offsets[1], trial=trial).counts for trial in trials]
    shape = plan.n_futures, len(plan.record.windows), plan.record.n_channels, -1
    return np.stack(each, axis=1).reshape(shape)


def _gathered(plan: _Plan, made: Mapping[float, _Made]) -> Backtest:
    record, clock = plan.record, plan.record.clock
    labels = xr.DataArray(clock.labels(np.array(list(made)))).to_index()
    by_label = dict(zip(clock.local(labels), made.values(), strict=True))
    errors = {label: own.error for label, own in by_label.items() if own.error}
    warnings = {label: own.warnings for label, own in by_label.items() if own.warnings}
    if not (done := {time: own for time, own in made.items() if not own.error}):
        label, error = next(iter(errors.items()))
        raise ValueError(f"No origin gave a forecast. The first, {label}: {error}")

    origin, starts = clock.axis(np.array(list(done)), "origin"), [m.start for m in done.values()]
    time = ("origin", "bin"), clock.labels(np.add.outer(starts, plan.offsets[:-1])), origin.attrs
    coords = {"origin": origin, "bin": np.arange(1, len(plan.offsets)), "time": time}
    if record.trials is not None:
        coords["trial"] = record.trial_labels
    if record.channels is not None:
        coords["channel"] = record.channels.to_numpy()

    def labelled(name: str, each: list[Array]) -> xr.DataArray:
        values = np.stack(each, axis=-4)
        dims = ("draw", "origin", "trial", "channel", "bin")[-values.ndim :]
        unlabelled = [dim for dim in ("trial", "channel") if dim not in coords]
        return xr.DataArray(values, coords, dims, name).squeeze(unlabelled)

    observed = labelled("observed", [outcomes(record, start, plan.offsets) for start in starts])
    naive = Backtest(clock, labelled("counts", [m.baseline for m in done.values()]), observed)
    counts = labelled("counts", [m.counts for m in done.values()])
    return Backtest(clock, counts, observed, naive, errors, warnings)


def _warn_of(result: Backtest, n_origins: int) -> None:
    pool.warn_of_trouble(
        {str(origin): error for origin, error in result.errors.items()},
        {str(origin): texts for origin, texts in result.warnings.items()},
        f"{n_origins} origins",
        ("The backtest lists its errors by origin.", "The backtest lists its warnings by origin."),
    )
    if (unknown := result.observed.isnull()).any():
        first = result.table()["observed"].isna().groupby("origin").any().idxmax()
        warn(
            "unscored-forecasts",
            f"{int(unknown.sum()):,} of {unknown.size:,} forecasts are not scored, the first from "
            f"{first}. Their bins lie past the record, were not watched throughout, or are still "
            "being reported.",
            "The scores hold for the rest. To score all, use earlier origins or a shorter horizon.",
        )
