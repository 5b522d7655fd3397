"""Each warning about a record has a code, and a remedy whose options can be spelled as flags."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import Option, collected_findings
from bayeshawkes._records.marks import check_alike

LINE = np.linspace(0, 1, 100)


def dated(*dates):
    return bh.Counts(pd.Series(1, pd.to_datetime(dates)))


def read(cases, **options):
    return bh.read_counts({"time": range(len(cases)), "cases": cases}, verbose=False, **options)


CASES = [
    ("uneven-bins", ["bin_lengths"], lambda: dated("2031-01-01", "2031-01-08", "2031-01-19")),
    (
        "nearly-equal-bins",
        ["likelihood"],
        lambda: dated("2031-01", "2031-02", "2031-03", "2031-04"),
    ),
    ("missing-bins", [], lambda: dated("2031-01-01", "2031-01-02", "2031-01-04")),
    ("partial-bins", ["to_counts"], lambda: bh.Events([0, 2.2], (0, 2.5)).to_counts(1)),
    (
        "outside-hours",
        [],
        lambda: bh.Events(["2031-01-01 08:00", "2031-01-01 10:00"]).split_days("09:00", "11:00"),
    ),
    ("unfilled-window", ["bounds"], lambda: bh.Points(np.column_stack([LINE, LINE**2]))),
    ("unlike-marks", [], lambda: check_alike(LINE + 1, LINE, "data")),
    ("running-total", ["cumulative", "cumulative"], lambda: read(np.arange(30) ** 2)),
    ("falling-total", ["negative"], lambda: read([0, 5, 9, 8, 14], cumulative=True)),
    ("missing-totals", [], lambda: read([0, 5, None, 9, 14], cumulative=True)),
]


@pytest.mark.parametrize(("code", "options", "make"), CASES, ids=[case[0] for case in CASES])
def test_code_and_options(code, options, make):
    with collected_findings() as findings:
        make()
    (finding,) = findings
    assert finding.code == code
    assert finding.remedy.endswith(".")
    assert [piece.name for piece in finding.remedy.pieces if isinstance(piece, Option)] == options
