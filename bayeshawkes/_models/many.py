"""Fitting many records at once, on any executor."""

import traceback
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from importlib.util import find_spec
from typing import Any, NamedTuple, Self, TypeAlias, cast

import cloudpickle
import numpy as np
import pandas as pd
from loky import cpu_count, get_reusable_executor
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from bayeshawkes._checks import whole_number
from bayeshawkes._findings import Finding, collected_findings, warn
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._models.model import ARGUMENTS, Model
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import Data
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Fit, Seed
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram

Fittable: TypeAlias = Events | Counts | LocalPeriodogram


class _Fields(NamedTuple):
    idata: Fit
    error: str | None
    warnings: tuple[str, ...]


class Outcome(_Fields):
    """What became of one record in :func:`fit_many`.

    It is a named tuple of ``idata``, ``error`` and ``warnings``, which also has the ``model``.

    Attributes
    ----------
    idata : fit or None
        The fit, or ``None`` if it failed.
    error : str or None
        Why it failed, or ``None``.
    warnings : tuple of str
        The texts of the warnings about it.

    Examples
    --------
    >>> import warnings, bayeshawkes as bh
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(1) as pool, warnings.catch_warnings(action="ignore"):
    ...     (outcome,) = bh.fit_many([bh.Events([1, 2, 4])], executor=pool, progressbar=False)
    >>> outcome.idata is None, outcome.error.startswith("ValueError")
    (True, True)
    """

    #: The model, or until it is first asked for, its pickle.
    _model: Model | bytes | None = None

    @property
    def model(self) -> Model | None:
        """The record's model, to query the fit with; or ``None`` if it could not be built."""
        # Rebuilding a model loads its compiled likelihood, which many callers never need.
        if isinstance(self._model, bytes):
            self._model = cast(Model, cloudpickle.loads(self._model))
        return self._model

    def _of_model(self, model: Model | bytes | None) -> Self:
        self._model = model
        return self

    def _replace(self, /, **changes: Any) -> Self:
        return super()._replace(**changes)._of_model(self._model)

    __replace__ = _replace

    def __getstate__(self) -> dict[str, bytes | None]:
        # Only cloudpickle takes a user's kernel that was defined in a notebook.
        model = self._model
        return {"_model": cloudpickle.dumps(model) if isinstance(model, Model) else model}


def fit_many(
    data: Iterable[Fittable] | Mapping[Any, Fittable],
    *,
    auto: bool = False,
    executor: Executor | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    **options: Any,
) -> list[Outcome] | dict[Hashable, Outcome]:
    """Fit a model to each of many records. One that fails does not stop the rest.

    Parameters
    ----------
    data : sequence or mapping of Events or Counts
        The records.
    auto : bool, default False
        Whether each record gets the model that :meth:`Model.auto` chooses for it. Any arguments of
        :class:`Model` then take the place of its choices.
    executor : concurrent.futures.Executor, optional
        Where to run, such as Dask's ``client.get_executor()``. By default, a local process pool.
    cores : int, optional
        The size of that pool; by default, all cores. Each record takes one.
    random_seed : int or numpy.random.Generator, optional
        Each record's seed follows from this one and its position, on any executor.
    progressbar : bool, default True
        Whether to show how many are done.
    **options
        The arguments of :class:`Model` go to it, and the rest to :meth:`Model.fit`.

    Returns
    -------
    list or dict
        Like ``data``, with an outcome for each record: its ``model``, ``idata``, ``error`` and
        ``warnings``.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> truth = bh.Process(1, 0.5, bh.Exponential(2))
    >>> records = {seed: truth.simulate((0, 2000), random_seed=seed) for seed in (1, 2)}
    >>> constant = {"baseline": bh.Constant(), "branching": bh.Constant()}
    >>> with ThreadPoolExecutor(2) as pool:
    ...     done = bh.fit_many(records, executor=pool, random_seed=1, progressbar=False, **constant)
    >>> [outcome.error for outcome in done.values()]
    [None, None]
    >>> done[1].model.summary(done[1].idata)["parameter"].tolist()
    ['mean_density', 'baseline', 'branching', 'rate']
    """
    if isinstance(data, Data):
        raise TypeError("data must be a list or dict of records; for one, use Model(data).fit().")
    if not isinstance(auto, bool | np.bool_):
        raise TypeError(f"auto must be True or False, got {auto!r}.")
    keyed = isinstance(data, Mapping | pd.Series)
    records = dict(data.items() if isinstance(data, Mapping | pd.Series) else enumerate(data))
    workers = cpu_count() if cores is None else whole_number("cores", cores, 1)
    if executor is None:
        # Unlike the standard pool, this one needs no `__main__` guard, and outlives the call.
        executor = get_reusable_executor(workers, timeout=120)
    seeds = generator(random_seed).integers(2**63, size=len(records)).tolist()
    tasks = {
        key: (records[key], seed, auto, options) for key, seed in zip(records, seeds, strict=True)
    }
    # Threads of this process share one BLAS limit, which the first of them to end would lift.
    with threadpool_limits(1):
        done = _run(executor, tasks, progressbar)

    outcomes = {key: done[key] for key in records}
    if failed := [key for key, outcome in outcomes.items() if outcome.error]:
        warn(
            "failed-fits",
            f"{len(failed)} of {len(records)} fits failed. The first, {failed[0]!r}: "
            f"{outcomes[failed[0]].error}",
            "See each outcome's error.",
        )
    if doubtful := [key for key, outcome in outcomes.items() if outcome.warnings]:
        warn(
            "doubtful-fits",
            f"{len(doubtful)} of {len(records)} fits gave warnings. The first, {doubtful[0]!r}: "
            f"{outcomes[doubtful[0]].warnings[0]}",
            "See each outcome's warnings.",
        )
    return outcomes if keyed else list(outcomes.values())


def _run(
    executor: Executor,
    tasks: Mapping[Hashable, tuple[Fittable, int, bool, dict[str, Any]]],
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


def _fit_one(record: Fittable, seed: int, auto: bool, options: Mapping[str, Any]) -> Outcome:
    settings = dict(options)
    arguments = {name: settings.pop(name) for name in ARGUMENTS if name in settings}
    model = None
    # The number of BLAS threads changes the last bit of a sum, and so the whole chain.
    with collected_findings() as findings, threadpool_limits(1):
        try:
            model = Model.auto(record, **arguments) if auto else Model(record, **arguments)
            fit = model.fit(random_seed=seed, progressbar=False, cores=1, **settings)
        except Exception as error:
            return _failure(error, _warnings(findings, arguments))._of_model(model)
    return Outcome(fit, None, _warnings(findings, arguments))._of_model(model)


def _warnings(findings: list[Finding], arguments: Mapping[str, Any]) -> tuple[str, ...]:
    """Word the warnings. No model is printed here, so marks that go unread are one of them."""
    unasked = "productivity" not in arguments
    return tuple(str(f) for f in findings if f.is_warning or (unasked and f.code == "unused-marks"))


def _failure(error: BaseException, warnings: tuple[str, ...]) -> Outcome:
    return Outcome(None, "".join(traceback.format_exception_only(error)).strip(), warnings)
