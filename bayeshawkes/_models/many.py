"""Fitting many records at once, on any executor."""

from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple, Self, TypeAlias, cast

import cloudpickle
import numpy as np
import pandas as pd

from bayeshawkes._findings import collected_findings
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._models import pool
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.clock import shared_unit
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import Data, record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.units import in_shared_unit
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
        The records. Those whose unit of time was chosen for them are brought to one: a unit that
        you named for any of them, or else the commonest.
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
    seeds = generator(random_seed).integers(2**63, size=len(records)).tolist()
    unit = shared_unit(record_of(x).clock for x in records.values() if isinstance(x, Data))
    tasks = {
        key: (in_shared_unit(records[key], unit), seed, auto, options)
        for key, seed in zip(records, seeds, strict=True)
    }
    outcomes = {
        key: done if isinstance(done, Outcome) else Outcome(None, pool.error_text(done), ())
        for key, done in pool.run_all(_fit_one, tasks, executor, cores, progressbar).items()
    }
    for outcome in outcomes.values():
        # Its mark is lost on the way from another process.
        guarded(outcome.idata)
    pool.warn_of_trouble(
        {repr(key): outcome.error for key, outcome in outcomes.items() if outcome.error},
        {repr(key): outcome.warnings for key, outcome in outcomes.items() if outcome.warnings},
        f"{len(records)} fits",
        ("Read each outcome's .error.", "Read each outcome's .warnings."),
    )
    return outcomes if keyed else list(outcomes.values())


def _fit_one(record: Fittable, seed: int, auto: bool, options: Mapping[str, Any]) -> Outcome:
    arguments, settings = pool.split_options(options)
    model = fit = failure = None
    with collected_findings() as findings:
        try:
            model = Model.auto(record, **arguments) if auto else Model(record, **arguments)
            fit = model.fit(random_seed=seed, progressbar=False, cores=1, **settings)
        except Exception as error:
            failure = pool.error_text(error)
    return Outcome(fit, failure, pool.warning_texts(findings, arguments))._of_model(model)
