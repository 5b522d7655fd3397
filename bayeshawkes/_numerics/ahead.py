"""Compiling on a second core, ahead of need.

Numba compiles one function at a time in a process. So on a first run, a second process fills the
disk cache with routines that a fit will need later. It saves time and nothing else: whatever it
leaves undone is compiled as usual.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from loky import cpu_count

#: The modules that have been handed over, each with whether the second process is through with it.
_handed_over: dict[str, threading.Event] = {}

#: A module that is not ready after this many seconds is compiled here, in case that process hangs.
_LONGEST_WAIT = 60


def compile_ahead(jobs: Sequence[Callable[[], None]]) -> None:
    """Have a second process call some functions, each of which compiles its own module's code."""
    jobs = [job for job in jobs if job.__module__ not in _handed_over]
    # A frozen or embedded Python's executable is some other program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not (jobs and is_python and cpu_count() > 1):
        return
    names = [f"{job.__module__}:{job.__name__}" for job in jobs]
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *names],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return
    pending = [_handed_over.setdefault(job.__module__, threading.Event()) for job in jobs]

    def follow() -> None:
        with process:
            for done in pending:
                # It writes a byte after each job. If it dies, each read returns at once.
                process.stdout.read(1)  # type: ignore[union-attr]
                done.set()

    threading.Thread(target=follow, daemon=True).start()


def wait_for(module: str) -> None:
    """Return when no second process is about to compile a module."""
    if (done := _handed_over.get(module)) is not None:
        done.wait(_LONGEST_WAIT)
        done.set()


# A forked child has no thread to tell it of the second process.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_handed_over.clear)

if __name__ == "__main__":
    # Collections would take a tenth of this short life.
    gc.disable()
    for module, _, name in (argument.partition(":") for argument in sys.argv[1:]):
        getattr(import_module(module), name)()
        os.write(1, b".")
