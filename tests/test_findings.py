"""Findings have a code, a message and a remedy, and the manual lists every code."""

import ast
import pickle
import re
import warnings
from pathlib import Path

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
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def calls_of(*names):
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
                yield file.name, node


def test_every_warning_is_a_finding():
    assert {file for file, _ in calls_of("warnings.warn", "HawkesWarning")} == {"_findings.py"}


def test_the_manual_lists_every_code_and_no_other():
    calls = [call for file, call in calls_of("warn", "note", "Finding") if file != "_findings.py"]
    codes = {ast.literal_eval(call.args[0]) for call in calls}
    page = (Path(__file__).parents[1] / "docs" / "findings.md").read_text("utf-8")
    assert set(re.findall(r"^\| `([a-z-]+)`", page, re.MULTILINE)) == codes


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


def test_a_short_run_is_warned_of_once_and_its_remedy_works(events):
    model = bh.Model(events, **CONSTANT)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = model.fit(10, tune=5, random_seed=1, progressbar=False)
    assert [warning.message.code for warning in caught] == ["short-run"]
    (finding,) = model.findings(fit)
    advised = {x.name: x.value for x in finding.remedy.pieces if isinstance(x, Option)}
    assert model.findings(model.fit(**advised, random_seed=1, progressbar=False)) == []
