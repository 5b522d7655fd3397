"""A line that says what is being done, during any wait that a person would notice.

It is shown in a terminal and in Jupyter, and is gone when the wait ends. A file or a pipe gets
nothing, and nor does the work of other threads and of worker processes.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from multiprocessing import current_process
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: Seconds before the line appears. A shorter wait needs no explaining.
_PATIENCE = 1.5

#: Seconds between its updates.
_INTERVAL = 0.25

#: What the main thread is doing, outermost first. ``None`` hides the line.
_tasks: list[str | None] = []

#: The line of the present wait, if anyone can see it.
_lines: list["_Line"] = []


@contextmanager
def doing(task: str | None) -> Iterator[None]:
    """Name what is done within. With ``None``, nothing within is shown."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    if not _tasks and current_process().name == "MainProcess" and (write := _screen()):
        _lines.append(_Line(write))
    _tasks.append(task)
    try:
        if task is None and _lines:
            _lines[0].refresh()
        yield
    finally:
        _tasks.pop()
        if not _tasks and _lines:
            _lines.pop().close()


def beside_a_bar(shown: bool) -> AbstractContextManager[None]:
    """Give way to a progress bar, if that is shown."""
    return doing(None if shown else "Sampling")


def announced(task: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Name what a function does. Unlike ``contextlib``'s wrapper, this one hides from warnings."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            with doing(task):
                return function(*arguments, **keywords)

        return wrapper

    return decorate


def is_waiting() -> bool:
    """Tell whether the main thread is within any named task."""
    return bool(_tasks)


class _Line:
    """Writes the innermost task and the time so far, from a thread of its own."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write, self._text, self._start = write, "", time.monotonic()
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def refresh(self) -> None:
        with self._lock:
            tasks, seconds, text = list(_tasks), time.monotonic() - self._start, ""
            if tasks and None not in tasks and seconds >= _PATIENCE and not self._closed.is_set():
                text = f"{tasks[-1]} ... {seconds:.0f} s"
            if text != self._text:
                self._text = text
                self._write(text)

    def close(self) -> None:
        self._closed.set()
        self.refresh()

    def _follow(self) -> None:
        while not self._closed.wait(_INTERVAL):
            self.refresh()


def _screen() -> Callable[[str], None] | None:
    """Return what replaces the line, if a person is watching."""
    ipython: Any = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return _in_notebook()
    # There is no stream at all under pythonw.
    return _in_terminal() if getattr(sys.stderr, "isatty", bool)() else None


def _in_notebook() -> Callable[[str], None]:
    from IPython.display import DisplayHandle

    handle, shown = DisplayHandle(), False

    def write(text: str) -> None:
        nonlocal shown
        (handle.update if shown else handle.display)({"text/plain": text}, raw=True)
        shown = True

    return write


def _in_terminal() -> Callable[[str], None]:
    stream, width = sys.stderr, 0

    def write(text: str) -> None:
        nonlocal width
        # The cursor goes back to the start, so that a warning or a print writes over the line.
        print(text.ljust(width), end="\r", file=stream, flush=True)
        width = len(text)

    return write
