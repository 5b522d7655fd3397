"""Ctrl-C while Numba compiles.

Python handles a signal in the next Python code that the main thread runs. While LLVM generates
machine code, that is one of llvmlite's ctypes callbacks, and at other times it may be the finaliser
of an LLVM object. Neither can pass an exception on, so Python prints "Exception ignored" and
carries on.

So while the main thread holds Numba's compiler lock, a stand-in handler only takes note of SIGINT.
The real handler, be it Python's, Jupyter's or the user's, is called before the next compiler pass,
or when the lock is released. This covers all that Numba compiles in the process, because a fit also
makes ArviZ and PyTensor compile.
"""

import signal
import threading
from collections.abc import Callable
from functools import cache
from types import FrameType

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock


@cache
def make_compilation_interruptible() -> None:
    """Start to listen to Numba's compiler. Calling this again does nothing."""
    event.register("numba:compiler_lock", _LockListener())
    event.register("numba:run_pass", _PassListener())


class _StandIn:
    """A handler of SIGINT that holds the signal back from the real one."""

    def __init__(self, handler: Callable[[int, FrameType | None], object]) -> None:
        self._handler = handler
        self._interrupted_frames: list[FrameType | None] = []
        self._raised: BaseException | None = None

    def __call__(self, _signal: int, frame: FrameType | None) -> None:
        self._interrupted_frames.append(frame)
        if not _is_compiling():
            # The main thread is still waiting for the lock, and can safely stop.
            self.step_down()

    def deliver(self) -> None:
        """Call the real handler for each signal so far, and raise whatever it has ever raised.

        Numba's type inference catches ordinary exceptions, so raising once might not be enough.
        """
        while self._interrupted_frames:
            try:
                self._handler(signal.SIGINT, self._interrupted_frames.pop(0))
            except BaseException as error:
                self._raised = error
        if self._raised is not None:
            raise self._raised

    def step_down(self) -> None:
        """Put the real handler back, and deliver what was held."""
        signal.signal(signal.SIGINT, self._handler)
        self.deliver()


class _LockListener(event.Listener):
    """Hears of the lock just before it is acquired, and just after it is released. It nests."""

    def on_start(self, _event: event.Event) -> None:
        if _in_main_thread() and not _is_compiling():
            handler = signal.getsignal(signal.SIGINT)
            # A signal that is ignored, or that is not handled in Python, raises nothing to lose.
            if callable(handler) and not isinstance(handler, _StandIn):
                signal.signal(signal.SIGINT, _StandIn(handler))

    def on_end(self, _event: event.Event) -> None:
        if not _is_compiling() and (stand_in := _stand_in()):
            stand_in.step_down()


class _PassListener(event.Listener):
    """Delivers signals between compiler passes, so that Ctrl-C need not wait for all of them."""

    def on_start(self, _event: event.Event) -> None:
        if stand_in := _stand_in():
            stand_in.deliver()

    def on_end(self, _event: event.Event) -> None:
        pass


def _stand_in() -> _StandIn | None:
    """Return the stand-in, if this is the main thread and no other handler has replaced it."""
    handler = signal.getsignal(signal.SIGINT)
    return handler if isinstance(handler, _StandIn) and _in_main_thread() else None


def _is_compiling() -> bool:
    """Tell whether this thread holds the compiler lock."""
    return global_compiler_lock.is_locked()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
