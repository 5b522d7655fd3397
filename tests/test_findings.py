"""Findings have a code, a message and a remedy. Each is in the manual, and followed in a test."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import pytest

import bayeshawkes as bh
from bayeshawkes._findings import (
    Option,
    Remedy,
    collected_findings,
    describe_findings,
    note,
    rebuild_findings,
    warn,
)

PACKAGE = Path(bh.__file__).parent
TESTS = Path(__file__).parent
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}
#: The codes whose remedy only says how to read the result.
NOTHING_TO_DO = {"no-excitation"}


def calls_of(*names, folder=PACKAGE):
    """Yield each call of these functions, with the first part of its file's path in the folder."""
    for file in folder.rglob("*.py"):
        source = file.read_text("utf-8")
        if not any(f"{name}(" in source for name in names):
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
                yield file.relative_to(folder).parts[0], node


def codes_outside(*parts):
    calls = calls_of("warn", "note", "Finding")
    left_out = ("_findings.py", *parts)
    return {ast.literal_eval(call.args[0]) for part, call in calls if part not in left_out}


def test_every_warning_is_a_finding():
    assert {file for file, _ in calls_of("warnings.warn", "HawkesWarning")} == {"_findings.py"}


def test_the_manual_lists_every_code_once_and_no_other():
    page = (TESTS.parent / "docs" / "findings.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `([a-z-]+)`", page, re.MULTILINE)) == sorted(codes_outside())


def test_every_code_has_a_test_that_follows_its_remedy():
    """The remedies of the readers and of the command line have tests of their own."""
    marks = calls_of("pytest.mark.remedy", folder=TESTS)
    followed = {ast.literal_eval(code) for _, mark in marks for code in mark.args}
    assert codes_outside("_readers", "_cli") - followed == NOTHING_TO_DO
    assert followed <= codes_outside()


def test_a_warning_carries_its_finding_and_a_note_is_silent():
    listening = warnings.catch_warnings(record=True, action="always")
    with listening as caught, collected_findings(silent=False) as found:
        warn("cycle", "It repeats.", "Add {} to {}.", Option("period", 7), "{user's}")
        note("unused-marks", "It has marks.", "Nothing.")
    (warning,) = caught
    assert str(warning.message) == "It repeats. Add period=7 to {user's}."
    assert (warning.message.code, warning.message.finding) == ("cycle", found[0])
    assert warning.filename == __file__
    assert [finding.is_warning for finding in found] == [True, False]
    for kept in (rebuild_findings(describe_findings(found)), pickle.loads(pickle.dumps(found))):
        assert kept == found
        assert kept[0].remedy.spelled(lambda x: f"--{x.name}") == "Add --period to {user's}."


def test_a_remedy_within_a_remedy_keeps_its_options():
    remedy = Remedy("Either {} or wait.", Remedy("raise {}", Option("draws")))
    assert remedy == "Either raise draws= or wait."
    assert remedy.spelled(lambda x: x.name.upper()) == "Either raise DRAWS or wait."


@pytest.mark.remedy("short-run")
def test_a_short_run_is_warned_of_once_and_its_remedy_works(events):
    model = bh.Model(events, **CONSTANT)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = model.fit(10, tune=5, random_seed=1, progressbar=False)
    assert [warning.message.code for warning in caught] == ["short-run"]
    (finding,) = model.findings(fit)
    advised = {x.name: x.value for x in finding.remedy.pieces if isinstance(x, Option)}
    assert model.findings(model.fit(**advised, random_seed=1, progressbar=False)) == []
