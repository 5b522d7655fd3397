"""Late reports and delays on the command line."""

import numpy as np
import pandas as pd
import pytest

from bayeshawkes._cli.main import main

DATES = ["--time", "onset", "--reported", "report"]


@pytest.fixture
def table():
    days, rng = pd.date_range("2031-01-01", periods=50), np.random.default_rng(0)
    rows = [
        (days[day], days[day + delay], rng.poisson(200 * share))
        for day in range(50)
        for delay, share in enumerate([0.3, 0.4, 0.2, 0.1][: 50 - day])
    ]
    return pd.DataFrame(rows, columns=["onset", "report", "cases"])


@pytest.fixture
def path(table, tmp_path):
    table.to_csv(tmp_path / "cases.csv", index=False)
    return str(tmp_path / "cases.csv")


def test_inspect_shows_what_was_known_on_a_day(table, path, capsys):
    known = f"Counts({table.cases[table.report <= '2031-02-01'].sum():,} events in 32 bins"
    assert main(["inspect", path, *DATES, "--as-of", "2031-02-01"]) == 0
    first = capsys.readouterr().out.splitlines()[0]
    assert known in first
    assert first.endswith("as known on 2031-02-01)")
    assert main(["inspect", path, *DATES, "--as-of", "2031-02-01", "--without-reports"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == first.replace(", as known on 2031-02-01", "")


@pytest.mark.parametrize("flag", ["--bin-size", "--to-counts"])
def test_a_line_list_is_counted_in_bins(table, path, flag, capsys):
    table.loc[table.index.repeat(table.cases), ["onset", "report"]].to_csv(path, index=False)
    assert main(["inspect", path, *DATES, flag, "7D"]) == 0
    assert f"Counts({table.cases.sum():,} events in 8 bins of 7" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--time", "onset", "--count", "cases"], "--reported report; and for totals so far, --cum"),
        (["--as-of", "2031-02-01"], "--as-of needs the column of dates of report; give --reported"),
        ([*DATES, "--as-of", "2032-01-01"], "--as-of must lie from 2031-01-01 to 2031-02-19"),
        ([*DATES, "--kind", "events"], "leave out --reported"),
        ([*DATES, "--delay", "soon"], "--delay must be shares"),
        ([*DATES, "--delay-step", "1D"], "--delay-step is the step of --delay"),
        ([*DATES, "--delay", "0,1", "--delay-gamma", "3", "1"], "--delay and --delay-gamma each"),
    ],
)
def test_errors_name_flags(path, tmp_path, flags, advice, capsys):
    assert main(["fit", path, "--out", str(tmp_path), *flags]) == 1
    assert advice in capsys.readouterr().err
