"""Late reports and delays on the command line."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.main import main

DATES = ["--time", "onset", "--reported", "report"]
QUICK = ["--draws", "100", "--tune", "150", "--chains", "1", "--seed", "1", "--replicates", "0"]
SERIAL = ["--serial-gamma", "4D", "2D", "--stationary"]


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
        (
            ["--time", "onset", "--count", "cases"],
            "--reported report; and for totals so far, --cum",
        ),
        (["--as-of", "2031-02-01"], "--as-of needs the column of dates of report; give --reported"),
        ([*DATES, "--as-of", "2032-01-01"], "--as-of must lie from 2031-01-01 to 2031-02-19"),
        ([*DATES, "--kind", "events"], "leave out --reported"),
        ([*DATES, "--likelihood", "whittle"], "or drop those dates with --without-reports"),
        ([*DATES, "--delay-gamma", "400D", "2D"], "Most lags of --delay Gamma("),
        ([*DATES, "--truncation", "0,0,1"], "By --truncation, nothing of"),
        ([*DATES, "--delay", "soon"], "--delay must be shares"),
        ([*DATES, "--delay-step", "1D"], "--delay-step is the step of --delay"),
        ([*DATES, "--delay", "0,1", "--delay-gamma", "3", "1"], "--delay and --delay-gamma each"),
    ],
)
def test_errors_name_flags(path, tmp_path, flags, advice, capsys):
    assert main(["fit", path, "--out", str(tmp_path), *flags]) == 1
    assert advice in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags", [[], ["--without-reports", "--truncation", "0.3,0.4,0.2,0.1", "--delay", "0,0.5,0.5"]]
)
def test_fit_writes_a_nowcast(table, path, tmp_path, flags):
    out = tmp_path / "out"
    assert main(["fit", path, "--out", str(out), *DATES, *SERIAL, *QUICK, *flags]) == 0
    nowcast = pd.read_csv(out / "nowcast.csv")
    assert nowcast["reported"].tolist() == table.groupby("onset").cases.sum().tolist()
    last = nowcast.iloc[-1]
    assert last["reported"] < 100 < last["lower"] < 200 < last["upper"] < 300
    assert last["completeness"] == pytest.approx(0.3, abs=0.05)
    report = (out / "report.html").read_text("utf-8")
    assert "<img" in report.partition('<section id="nowcast">')[2].partition("</section>")[0]
    so_far = table.cases[table.onset >= "2031-02-13"].sum()
    assert f"For the last 7 days, from 2031-02-13, {so_far:,} cases are reported" in report
    assert "The time in which they would double" in report
    model = bh.load(out / "fit.nc")[0]
    assert model.data.last_report == (None if flags else pd.Timestamp("2031-02-19"))
    assert ("with a mean of 1.5 days" in repr(model)) == bool(flags)


def test_each_region_has_its_nowcast(table, path, tmp_path):
    regions = [table.assign(area="north"), table.assign(area="south", cases=table.cases // 2)]
    pd.concat(regions).to_csv(path, index=False)
    flags = [*DATES, "--trial", "area", "--timezone", "Europe/Rome", *SERIAL, *QUICK]
    assert main(["fit", path, "--out", str(tmp_path / "out"), *flags]) == 0
    last = pd.read_csv(tmp_path / "out/nowcast.csv").groupby("trial").last()
    assert last["time"].eq("2031-02-19 00:00:00+01:00").all()
    assert last["median"].tolist() == pytest.approx([200, 100], rel=0.15)
