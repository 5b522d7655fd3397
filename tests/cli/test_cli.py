import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.main import main

QUICK = ["--draws", "100", "--tune", "200", "--chains", "2", "--seed", "1", "--replicates", "19"]


@pytest.fixture
def catalogue(events, tmp_path):
    path = tmp_path / "=$cost^$.csv"
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(events.times, "h")
    pd.DataFrame({"=Time": dates, "place": "x"}).to_csv(path, index=False)
    return str(path)


def test_fit_writes_everything(catalogue, tmp_path):
    out = tmp_path / "new/out"
    assert main(["fit", catalogue, "--out", str(out), "--stationary", *QUICK]) == 0
    assert {p.name for p in out.iterdir()} == {
        "fit.nc",
        "summary.csv",
        "curves.png",
        "spectrum.png",
        "kernel.png",
        "check.png",
        "report.html",
    }
    summary = pd.read_csv(out / "summary.csv", index_col="parameter")
    assert abs(summary["mean"]["branching"] - 0.5) < 3 * summary["sd"]["branching"] < 0.2
    assert bh.load(out / "fit.nc")[1].posterior["rate"].mean() == pytest.approx(
        summary["mean"]["rate"]
    )
    assert "=" not in (out / "summary.csv").read_text()


def test_naming_a_kernel_gives_the_plain_model(catalogue, tmp_path):
    flags = ["--stationary", "--kernel", "exponential", *QUICK, "--replicates", "0"]
    assert main(["fit", catalogue, "--out", str(tmp_path), *flags]) == 0
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="parameter")
    assert summary["mean"]["branching"] == pytest.approx(0.5, abs=0.06)
    assert set(summary.index) == {"mean_density", "baseline", "branching", "rate"}


@pytest.mark.parametrize(("flags", "passed"), [([], None), (["--target-accept", "0.99"], 0.99)])
def test_target_accept_reaches_the_sampler(catalogue, tmp_path, monkeypatch, flags, passed):
    options = {}

    def fit(self, **given):
        options.update(given)
        raise KeyboardInterrupt

    monkeypatch.setattr(bh.Model, "fit", fit)
    assert main(["fit", catalogue, "--out", str(tmp_path), "--kernel", "gamma", *flags]) == 130
    assert options.get("target_accept") == passed


def test_spectrum_writes_the_estimates(catalogue, tmp_path):
    assert main(["spectrum", catalogue, "--out", str(tmp_path)]) == 0
    assert pd.read_csv(tmp_path / "estimates.csv")["mean_density"].mean() == pytest.approx(
        2, rel=0.1
    )
    assert (tmp_path / "estimates.png").stat().st_size > 10_000


def test_inspect_tells_counts_from_events_and_splits_days(tmp_path, capsys):
    weeks = pd.date_range("2020-01-06", periods=30, freq="7D")
    pd.DataFrame({"date": weeks, "deaths": range(30)}).to_csv(tmp_path / "a.csv", index=False)
    hours = np.random.default_rng(1).uniform(9, 17, 300) + 24 * (np.arange(300) % 3)
    trades = pd.Timestamp("2020-01-06") + pd.to_timedelta(hours, "h")
    pd.DataFrame({"time": trades}).to_csv(tmp_path / "b.csv", index=False)
    assert [main(["inspect", str(tmp_path / name)]) for name in ("a.csv", "b.csv")] == [0, 0]
    printed = capsys.readouterr().out
    assert "Counts(435 events in 30 bins of 7" in printed
    assert "Events(300 events in 3 trials" in printed


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (None, [], "No such file"),
        ("time\n01/02/2024\n03/04/2024", [], "--dayfirst or --no-dayfirst"),
        ("time,M\n1,2.5\n2,3.5", ["--mark", "M", "--min-mark", "9"], "3.5. Lower --min-mark"),
        ("time,mag\n", [], "no rows of data"),
        ("a,b\n1,2\n3,5", [], "with --time"),
        ("unit,time\n1,0.5\n2,0.7", ["--start", "0.6"], "--start is for one series"),
        ("x,y\n1,2\n3,5", ["--trial", "x"], "read as points, so leave out --trial"),
        ("x,y\n1,2\n3,5", ["--forecast", "1"], "this is a point pattern"),
        ("x,y\n1,2\n3,5", ["--bounds", "0", "2", "0", "9"], "pass --crop"),
        ("time\n1\n2\n4", ["--support", "2"], "--support is for a stationary network"),
        ("time\n1\n2\n4", ["--reporting", "7"], "with --to-counts"),
        ("time\n1\n2\n4", ["--until", "9"], "--until must lie"),
        ("time\n1\n2\n4", ["--forecast", "soon"], "--forecast"),
        ("time\n1\n2\n4", ["--forecast", "1", "--chance", "5"], "with --mark"),
        ("time\n1\n2\n4", ["--target-accept", "99"], "--target-accept must lie"),
        ("time\n1\n2\n4", ["--replicates", "5"], "--replicates must be at least 19"),
        ("day,cases\n1,2\n2,5\n3,1", ["--serial-interval", "x"], "such as 0,0.2"),
        ("day,cases\n1,2\n2,5\n3,1", ["--serial-interval", "0,1", "--kernel", "gamma"], "keep one"),
        ("time\n1\n2\n4", ["--kernel", "exponential"], "--likelihood exact"),
        ("time\n1\n2\n4", ["--bin-size", "2"], "leave out --bin-size"),
    ],
)
def test_errors_are_one_line_that_names_the_flag(tmp_path, capsys, text, flags, message):
    if text:
        (tmp_path / "file.csv").write_text(text)
    assert main(["fit", str(tmp_path / "file.csv"), "--out", str(tmp_path), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def table(heading, *columns):
    return "\n".join([heading, *(",".join(map(str, row)) for row in zip(*columns, strict=False))])


DAYS = pd.bdate_range("2020-01-06", periods=15).strftime("%Y-%m-%d")
STAMPS = pd.Timestamp("2020-01-06") + pd.to_timedelta(np.arange(15) ** 3 * 977, "s")
THREES = [3] * 30
REGIONS = table("date,region,new_confirmed", DAYS.repeat(2), "NS" * 15, [3, 5] * 15)


@pytest.mark.parametrize(
    ("text", "refusal", "flags", "read"),
    [
        pytest.param(table("date,confirmed_cases", DAYS, THREES), None, [], "Counts(45", id="gaps"),
        pytest.param(table("date,deaths", DAYS, THREES), None, [], "Counts(45", id="deaths"),
        pytest.param(
            table("date,cases", STAMPS, THREES),
            "--kind events",
            ["--kind", "events"],
            "Events(15",
            id="irregular",
        ),
        pytest.param(
            table("date,place,cases", STAMPS, "x" * 15, THREES),
            None,
            [],
            "Events(15",
            id="incidents",
        ),
        pytest.param(
            table("date,age", DAYS[[0, 0, 0, 1, 2, 2, 3, 4, 4]], range(40, 49)),
            None,
            [],
            "Events(9",
            id="line-list",
        ),
        pytest.param(
            table("date,defaults", DAYS, THREES),
            "--kind counts",
            ["--kind", "counts"],
            "Counts(45",
            id="unnamed",
        ),
        pytest.param(REGIONS, None, ["--select", "S"], "Counts(75", id="regions"),
        pytest.param(
            "year,week,cases\n2014,53,3\n2015,1,4",
            "--weeks us",
            ["--weeks", "us"],
            "2014-12-28",
            id="us-weeks",
        ),
    ],
)
def test_a_table_is_read_or_its_flag_works(tmp_path, capsys, text, refusal, flags, read):
    (path := tmp_path / "file.csv").write_text(text)
    if refusal:
        assert main(["inspect", str(path)]) == 1
        assert refusal in capsys.readouterr().err
    assert main(["inspect", str(path), *flags]) == 0
    assert read in capsys.readouterr().out


def test_several_series_of_counts_are_shown_and_one_is_asked_for(tmp_path, capsys):
    (path := tmp_path / "file.csv").write_text(REGIONS)
    assert main(["inspect", str(path)]) == 0
    assert "first counts of 'S': 5, 5" in capsys.readouterr().out
    assert main(["spectrum", str(path), "--out", str(tmp_path)]) == 1
    assert "with --select" in capsys.readouterr().err


def test_the_account_of_a_file_advises_flags_that_work(tmp_path, capsys):
    rows = table("time,M,ticker symbol", STAMPS, np.arange(15) / 10 + 2, "AB" * 8)
    (path := tmp_path / "file.csv").write_text(f"# mark='x'\n{rows}")
    assert main(["inspect", str(path)]) == 0
    printed = capsys.readouterr().out
    assert "give --mark M" in printed
    assert "with --channel 'ticker symbol'" in printed
    assert "# mark='x'" in printed
    assert main(["inspect", str(path), "--mark", "M", "--channel", "ticker symbol"]) == 0
    assert "channels ['A', 'B']" in capsys.readouterr().out


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bayeshawkes", "fit", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--out DIR" in result.stdout
    assert "numpy" not in result.stderr


def test_ctrl_c_leaves_nothing_behind(catalogue, tmp_path):
    command = [
        sys.executable,
        "-m",
        "bayeshawkes",
        "fit",
        catalogue,
        "--out",
        str(tmp_path / "out"),
    ]
    with subprocess.Popen(
        [*command, "--tune", "1000000"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with this signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stdout if line.startswith("  branching"))
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors.splitlines()[-1]) == (130, "bayeshawkes: error: interrupted")
    assert not list((tmp_path / "out").iterdir())
