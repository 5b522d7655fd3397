"""Ctrl-C during compilation. The signal is raised where Python would swallow the exception."""

import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import pytest
from llvmlite.binding import ExecutionEngine
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from bayeshawkes._numerics.jit import cached

COMPILERS = {"njit": numba.njit, "cfunc": partial(numba.cfunc, "float64(float64)")}


def press():
    signal.raise_signal(signal.SIGINT)


def doubled(x, compiler=numba.njit):
    """Compile a new function, and call it."""
    return cached(compiler, lambda x: 2 * x, None)(x)


@pytest.fixture(autouse=True)
def default_handler():
    """A background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def press_in_callback(monkeypatch):
    """Press Ctrl-C once, inside the next ctypes callback that LLVM makes."""
    doubled(1.0)
    original = ExecutionEngine._find_module_ptr

    def pressing(self, pointer):
        monkeypatch.undo()
        press()
        return original(self, pointer)

    monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", pressing)


@pytest.mark.parametrize("compiler", COMPILERS.values(), ids=COMPILERS)
def test_ctrl_c_in_a_callback_stops_and_leaves_all_in_order(compiler, press_in_callback):
    with pytest.raises(KeyboardInterrupt):
        doubled(1.0, compiler)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert doubled(1.0, compiler) == 2


def test_ctrl_c_in_a_finaliser_stops_at_the_next_pass():
    class Garbage:
        def __del__(self):
            press()

    presses = [Garbage()]

    def helper():
        raise NotImplementedError

    @overload(helper)
    def _():
        presses.clear()
        return lambda: 1

    function = cached(numba.njit, lambda: helper(), None)
    with pytest.raises(KeyboardInterrupt):
        function()
    assert not function.signatures
    assert function() == 1


def test_a_users_handler_is_called_once_and_kept(press_in_callback):
    calls = []

    def handler(number, _frame):
        calls.append(number)

    signal.signal(signal.SIGINT, handler)
    assert doubled(1.0) == 2
    assert calls == [signal.SIGINT]
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_handler_may_install_another():
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.SIG_IGN))
    with global_compiler_lock:
        press()
        assert doubled(1.0) == 2
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_a_handlers_error_is_raised_again_if_the_compiler_catches_it():
    def compiler_that_catches():
        press()
        with pytest.raises(ZeroDivisionError):
            event.start_event("numba:run_pass")

    signal.signal(signal.SIGINT, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError), global_compiler_lock:
        compiler_that_catches()


def test_an_ignored_signal_stays_ignored(press_in_callback):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert doubled(1.0) == 2
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_other_packages_compilations_stop_too(press_in_callback):
    with pytest.raises(KeyboardInterrupt):
        numba.njit(lambda x: 2 * x)(1.0)


def test_a_thread_that_compiles_leaves_the_handler_alone():
    def compile_elsewhere():
        with global_compiler_lock:
            return doubled(1.0), signal.getsignal(signal.SIGINT)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(compile_elsewhere).result() == (2, signal.default_int_handler)


def test_ctrl_c_stops_a_wait_for_the_lock_at_once():
    # This is what Numba does just before it waits.
    event.start_event("numba:compiler_lock")
    assert signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    with pytest.raises(KeyboardInterrupt):
        press()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
