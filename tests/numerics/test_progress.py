"""The line that says what a wait is for."""

import io
import sys
import threading
import time
from types import SimpleNamespace

import numba
import pytest

import bayeshawkes as bh
from bayeshawkes._numerics import progress
from bayeshawkes._numerics.progress import announced, beside_a_bar, doing


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "_INTERVAL", 0.001)


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def refreshed():
    for line in progress._lines:
        line.refresh()


def test_a_terminal_shows_the_innermost_task_and_is_left_clean(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with pytest.raises(KeyboardInterrupt), doing("Fitting"):  # noqa: PT012
        until(lambda: "Fitting ... " in screen.getvalue())
        with doing("Checking the chains"):
            until(lambda: "Checking the chains ... " in screen.getvalue())
            raise KeyboardInterrupt
    *_, shown, last, rest = screen.getvalue().split("\r")
    assert (last.strip(), rest) == ("", "")
    assert len(last) >= len(shown.rstrip()) > 0


def test_a_short_wait_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "_PATIENCE", 1000)
    with doing("Fitting"):
        refreshed()
    assert screen.getvalue() == ""


def test_a_log_file_gets_nothing(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    with doing("Fitting"):
        refreshed()
    assert log.getvalue() == ""


def test_a_bar_and_other_threads_have_the_screen_to_themselves(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with beside_a_bar(True), doing("Compiling"):
        refreshed()
    (thread := threading.Thread(target=announced("Fitting")(refreshed))).start()
    thread.join()
    assert screen.getvalue() == ""


def test_compiling_is_named_within_our_tasks_alone(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    numba.njit(lambda x: x + 1)(1)
    assert screen.getvalue() == ""
    with doing("Fitting"):
        numba.njit(lambda x: x + 2)(1)
    assert "Compiling" in screen.getvalue()


def test_building_is_named_and_a_fit_can_be_silenced(impatient, monkeypatch, events):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    assert "Building the model" in (before := screen.getvalue())
    model.fit(random_seed=1, progressbar=False)
    assert screen.getvalue() == before


def test_a_notebook_gets_one_output_which_ends_empty(impatient, monkeypatch):
    calls = []
    handle = SimpleNamespace(
        display=lambda data, raw: calls.append(("display", data["text/plain"])),
        update=lambda data, raw: calls.append(("update", data["text/plain"])),
    )
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(DisplayHandle=lambda: handle)
    )
    with doing("Fitting"):
        until(lambda: calls)
    (first, text), *later = calls
    assert (first, text[:11]) == ("display", "Fitting ...")
    assert {kind for kind, _ in later} == {"update"}
    assert later[-1][1] == ""
