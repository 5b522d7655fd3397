"""Running many fits on any executor, so that one which fails does not stop the rest."""

import traceback
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from importlib.util import find_spec
from typing import Any, TypeVar

from loky import cpu_count, get_reusable_executor
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from bayeshawkes._checks import whole_number
from bayeshawkes._findings import Finding, warn
from bayeshawkes._models.model import ARGUMENTS

KeyT = TypeVar("KeyT", bound=Hashable)
ResultT = TypeVar("ResultT")


def run_all(
    function: Callable[..., ResultT],
    tasks: Mapping[KeyT, tuple[Any, ...]],
    executor: Executor | None,
    cores: int | None,
    progressbar: bool,
) -> dict[KeyT, ResultT | BaseException]:
    """Call a function on each task's arguments. A task whose worker dies gives that error."""
    workers = cpu_count() if cores is None else whole_number("cores", cores, 1)
    if executor is None:
        # Unlike the standard pool, this one needs no `__main__` guard, and outlives the call.
        executor = get_reusable_executor(workers, timeout=120)
    done: dict[KeyT, ResultT | BaseException] = {}
    # Threads of this process share one BLAS limit, which the first of them to end would lift.
    with threadpool_limits(1):
        futures = {executor.submit(_alone, function, *task): key for key, task in tasks.items()}
        try:
            for future in _with_bar(as_completed(futures), len(tasks), progressbar):
                done[futures[future]] = future.exception() or future.result()
        finally:
            for future in futures:
                future.cancel()
    return {key: done[key] for key in tasks}


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the arguments of ``Model``, and the rest, which are for ``fit``."""
    settings = dict(options)
    return {name: settings.pop(name) for name in ARGUMENTS if name in settings}, settings


def warning_texts(findings: Iterable[Finding], arguments: Mapping[str, Any]) -> tuple[str, ...]:
    """Word the warnings. No model is printed here, so marks that go unread are one of them."""
    unasked = "productivity" not in arguments
    return tuple(str(f) for f in findings if f.is_warning or (unasked and f.code == "unused-marks"))


def error_text(error: BaseException) -> str:
    """Write an error with its type, and with no traceback."""
    return "".join(traceback.format_exception_only(error)).strip()


def warn_of_trouble(
    errors: Mapping[str, str],
    warnings: Mapping[str, tuple[str, ...]],
    out_of: str,
    see: tuple[str, str],
) -> None:
    """Count the failures in one warning, and the doubts in another. Each is by its task's name.

    ``see`` says where to read all the errors, and where all the warnings.
    """
    if errors:
        name, error = next(iter(errors.items()))
        message = f"{len(errors)} of {out_of} failed. The first, {name}: {error}"
        warn("failed-fits", message, see[0])
    if warnings:
        name, texts = next(iter(warnings.items()))
        message = f"{len(warnings)} of {out_of} gave warnings. The first, {name}: {texts[0]}"
        warn("doubtful-fits", message, see[1])


def _alone(function: Callable[..., ResultT], *arguments: Any) -> ResultT:
    # The number of BLAS threads changes the last bit of a sum, and so the whole chain.
    with threadpool_limits(1):
        return function(*arguments)


def _with_bar(futures: Iterable[Future[Any]], total: int, show: bool) -> Iterable[Future[Any]]:
    if not show:
        return futures
    # In a notebook, Rich's own bar needs ipywidgets. One made of text does not.
    console = None if find_spec("ipywidgets") else Console(force_jupyter=False)
    return track(futures, "Fitting", total, console=console)
