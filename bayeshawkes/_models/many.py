"""Fitting many records at once, on any executor."""

import traceback
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from loky import cpu_count, get_reusable_executor
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._findings import collected_findings
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import Data
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Fit, Seed
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram

_MODEL_ARGUMENTS = (
    "baseline",
    "branching",
    "kernel",
    "kernels",
    "likelihood",
    "productivity",
    "start",
    "supercritical",
    "reporting",
    "dispersion",
)

Fittable: TypeAlias = Events | Counts | LocalPeriodogram


class Outcome(NamedTuple):
    """What became of one record."""

    #: The fit, or ``None`` if it failed.
    idata: Fit
    #: Why it failed, or ``None``.
    error: str | None
    #: The messages of the warnings about it.
    warnings: tuple[str, ...]


def fit_many(
    data: Iterable[Fittable] | Mapping[Any, Fittable],
    *,
    executor: Executor | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    **options: Any,
) -> list[Outcome] | dict[Hashable, Outcome]:
    """Fit the same model to each of many records. One that fails does not stop the rest.

    Parameters
    ----------
    data : sequence or mapping of Events or Counts
    executor : concurrent.futures.Executor, optional
        Where to run, such as Dask's ``client.get_executor()``. By default, a local process pool.
    cores : int, optional
        The size of that pool; by default, all cores. Each record takes one.
    random_seed : int or numpy.random.Generator, optional
        Each record's seed follows from this one and its position, on any executor.
    progressbar : bool, default True
    **options
        The arguments of :class:`Model` go to it, and the rest to :meth:`Model.fit`.

    Returns
    -------
    list or dict
        Like ``data``, with an outcome for each record: its ``idata``, ``error`` and ``warnings``.
    """
    if isinstance(data, Data):
        raise TypeError("data must be a list or dict of records; for one, use Model(data).fit().")
    keyed = isinstance(data, Mapping | pd.Series)
    records = dict(data.items() if isinstance(data, Mapping | pd.Series) else enumerate(data))
    workers = cpu_count() if cores is None else whole_number("cores", cores, 1)
    if executor is None:
        # Unlike the standard pool, this one needs no `__main__` guard, and outlives the call.
        executor = get_reusable_executor(workers, timeout=120)
    seeds = generator(random_seed).integers(2**63, size=len(records)).tolist()
    tasks = {key: (records[key], seed, options) for key, seed in zip(records, seeds, strict=True)}
    # Threads of this process share one BLAS limit, which the first of them to end would lift.
    with threadpool_limits(1):
        done = _run(executor, tasks, progressbar)

    outcomes = {key: done[key] for key in records}
    if failed := [key for key, outcome in outcomes.items() if outcome.error]:
        warn(
            f"{len(failed)} of {len(records)} fits failed; see each outcome's error. The first, "
            f"{failed[0]!r}: {outcomes[failed[0]].error}"
        )
    if doubtful := [key for key, outcome in outcomes.items() if outcome.warnings]:
        warn(
            f"{len(doubtful)} of {len(records)} fits gave warnings; see each outcome's warnings. "
            f"The first, {doubtful[0]!r}: {outcomes[doubtful[0]].warnings[0]}"
        )
    return outcomes if keyed else list(outcomes.values())


def _run(
    executor: Executor,
    tasks: Mapping[Hashable, tuple[Fittable, int, dict[str, Any]]],
    progressbar: bool,
) -> dict[Hashable, Outcome]:
    futures = {executor.submit(_fit_one, *task): key for key, task in tasks.items()}
    done = {}
    try:
        for future in _with_bar(as_completed(futures), len(tasks), progressbar):
            error = future.exception()
            done[futures[future]] = future.result() if error is None else _failure(error, ())
            # Its mark is lost on the way from another process.
            guarded(done[futures[future]].idata)
    finally:
        for future in futures:
            future.cancel()
    return done


def _with_bar(
    futures: Iterable[Future[Outcome]], total: int, show: bool
) -> Iterable[Future[Outcome]]:
    if not show:
        return futures
    # In a notebook, Rich's own bar needs ipywidgets. One made of text does not.
    console = None if find_spec("ipywidgets") else Console(force_jupyter=False)
    return track(futures, "Fitting", total, console=console)


def _fit_one(record: Fittable, seed: int, options: Mapping[str, Any]) -> Outcome:
    settings = dict(options)
    arguments = {name: settings.pop(name) for name in _MODEL_ARGUMENTS if name in settings}
    # The number of BLAS threads changes the last bit of a sum, and so the whole chain.
    with collected_findings() as messages, threadpool_limits(1):
        try:
            fit = Model(record, **arguments).fit(
                random_seed=seed, progressbar=False, cores=1, **settings
            )
        except Exception as error:
            return _failure(error, tuple(map(str, messages)))
    return Outcome(fit, None, tuple(map(str, messages)))


def _failure(error: BaseException, warnings: tuple[str, ...]) -> Outcome:
    return Outcome(None, "".join(traceback.format_exception_only(error)).strip(), warnings)
