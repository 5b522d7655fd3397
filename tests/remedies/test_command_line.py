"""Each error of the command line names a remedy, and the command goes on once that is followed."""

import shlex

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.main import main

#: The exit status of a command that got as far as its long work, where these tests stop it.
STOPPED = 130


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("files"), np.random.default_rng(1)
    times = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 200), random_seed=1).times
    size, days = len(times), pd.date_range("2031-01-01", periods=40)
    events = pd.DataFrame({"time": times, "ref": np.arange(size), "kind of": "x"})
    counts = pd.DataFrame({"date": days, "cases": rng.poisson(50, 40)})
    late = [
        counts.assign(report=days + pd.Timedelta(days=delay), cases=rng.poisson(mean, 40))
        for delay, mean in enumerate([30, 15, 5])
    ]
    tables = {
        "events": events[["time"]],
        "estimates": events[["time"]],
        "marked": events.assign(mag=2 + rng.exponential(0.4, size)),
        "units": events[["time"]].assign(unit=rng.choice(["a", "b"], size)),
        "counts": counts,
        "regions": pd.concat([counts.assign(region=name) for name in "NS"]),
        "wide": counts.rename(columns={"cases": "N"}).assign(S=rng.poisson(20, 40)),
        "late": pd.concat(late).query("report <= '2031-02-09'"),
        "points": pd.DataFrame(rng.uniform(0, 100, (400, 2)), columns=["x", "y"]),
        "shares": pd.DataFrame({"lag": [1, 2], "share": [0.5, 0.5]}),
        "twice": pd.DataFrame({"lag": [1, 1], "share": [0.5, 0.5]}),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    """Run a command in the folder of files, and return its status and any error."""

    def stop(*_, **__):
        raise KeyboardInterrupt

    for owner in (bh.Model, bh.NetworkModel, bh.SpatialModel):
        monkeypatch.setattr(owner, "fit", stop)
    monkeypatch.setattr(bh, "backtest", stop)
    monkeypatch.chdir(folder)

    def run(command):
        words = shlex.split(command)
        needs_folder = words[0] != "inspect" and "--out" not in words
        return main(words + ["--out", "out"] * needs_folder), capsys.readouterr().err

    return run


PLAIN = "--kernel exponential --stationary"
EVENTS = f"fit events.csv {PLAIN}"
MARKED = f"fit marked.csv {PLAIN}"
UNITS = f"fit units.csv --channel unit {PLAIN}"
NETWORK = "fit units.csv --channel unit --network --n-basis 2"
COUNTS = "fit counts.csv --stationary"
SERIAL = "--serial-interval 0,0.5,0.5 --stationary"
OUTBREAK = f"fit counts.csv {SERIAL}"
REGIONS = f"fit regions.csv {SERIAL}"
LATE = "late.csv --time date --reported report"
POINTS = "fit points.csv --bounds 0 100 0 100"
BACKTEST = f"backtest events.csv {PLAIN} --horizon 10"

#: A command, with ``[wrong|right]`` where the remedy changes it, and words of that remedy.
CASES = [
    # Reading.
    ("inspect late.csv --time date --as-of 2031-02-01 [|--reported report]", "give --reported"),
    ("inspect counts.csv --to-counts 7D [|--kind events --time date]", "give --kind events"),
    ("inspect counts.csv [--to-counts 7D|]", "leave it out"),
    ("inspect events.csv [--bin-size 2|]", "leave out --bin-size"),
    ("inspect counts.csv --time date --resolution 1D [|--kind events]", "give the --kind"),
    (f"inspect {LATE} --to-counts 7D [--bin-size 7D|]", "keep one"),
    ("inspect marked.csv --without-mark 9 [|--mark mag]", "with --mark"),
    ("inspect points.csv --kind [events|points] --crop", "give --kind points"),
    ("inspect events.csv --kind events [--crop|]", "leave it out"),
    ("inspect points.csv [--time-unit day|]", "leave out --time-unit"),
    ("inspect points.csv --time-unit day [|--kind events --time x]", "give --kind"),
    ("[spectrum|fit --stationary] points.csv", "comes with fit"),
    ("spectrum units.csv --channel unit [|--select a]", "with --select"),
    ("spectrum estimates.csv --out [.|other]", "another --out"),
    # The model.
    ("fit events.csv --stationary --kernel [cauchy|power-law]", "try power-law"),
    (f"{EVENTS} [--support 2|]", "leave it out"),
    (f"{UNITS} [--start 20|]", "leave it out"),
    (f"{NETWORK} [--stationary|]", "leave it out"),
    (f"{UNITS} [--stimulus 5 9|]", "leave it out"),
    (f"{NETWORK} --stimulus [9 5|5 9]", "a start and then an end"),
    (f"{NETWORK} --varying-baseline --stimulus [-1 300|5 9]", "cover part of the time"),
    (f"{POINTS} --stationary [--vary-branching|]", "keep one"),
    (f"{MARKED} --magnitude-law [|--mark mag]", "with --mark"),
    (f"{MARKED} --mark mag --largest-mark 8 [--no-magnitude-law|]", "keep one"),
    (f"{REGIONS} [|--trial region]", "give --trial with the column"),
    (f"{REGIONS} [|--select N]", "keep one with --select"),
    (f"fit wide.csv --count N,S {SERIAL} [|--trial True]", "--trial True"),
    (f"fit events.csv {SERIAL} [|--to-counts 5]", "with --to-counts"),
    (f"{OUTBREAK} [--kernel gamma|]", "keep one"),
    (f"{OUTBREAK} --delay 0,1 [--delay-gamma 3 1|]", "keep one"),
    (f"{OUTBREAK} --delay-step 1D [|--delay 0,1]", "give that too"),
    (f"{COUNTS} --serial-interval [soon|0,0.2,0.5,0.3]", "such as 0,0.2,0.5,0.3"),
    (f"{COUNTS} --serial-interval [twice|shares].csv", "distinct whole lags"),
    (f"fit {LATE} {SERIAL} [--until|--as-of] 2031-02-01", "use --as-of"),
    (f"fit {LATE} {SERIAL} --until 2031-02-01 [|--without-reports]", "add --without-reports"),
    (f"{OUTBREAK} --until 2031-02-01 [--delay 0,1|]", "leave out --delay"),
    # The results.
    (f"{MARKED} --mark mag --chance 4 [|--forecast 10]", "with --forecast"),
    (f"{MARKED} --forecast 10 --chance 4 [|--mark mag]", "read with --mark"),
    (f"{OUTBREAK} [--parents|]", "leave it out"),
    (f"{MARKED} --id ref [|--parents]", "add --parents"),
    (f"{MARKED} --parents --id [name|ref]", "must name one of ['time', 'ref'"),
    (f"{MARKED} --parents --id ['kind of'|ref]", "name another column"),
    (f"{MARKED} --parents [--id 'kind of'|]", "leave out --id"),
    (f"{OUTBREAK} --forecast 14D --hub-location 06 [|--hub-target cases]", "with --hub-target"),
    (f"{OUTBREAK} --forecast 7D --population [many|9000]", "must be one number"),
    (f"{OUTBREAK} --forecast 7D --population [N=|]9000", "give --population one number"),
    (
        f"{REGIONS} --trial region --forecast 7D --population N=9000 --population [N|S]=9000",
        "LABEL=N once for each region",
    ),
    # Backtests.
    ("backtest points.csv --origins 50 --horizon 9 [|--kind events --time x]", "give --kind"),
    (f"{BACKTEST} --origins 100 --method map [--draws 9|]", "leave out --draws"),
    (f"{BACKTEST} --origins 100 [120|] 140 --every 10", "the first origin and perhaps the last"),
    (f"{BACKTEST} --origins 100 --every [1e-6|10]", "from 1 to 100,000 origins"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "remedy"), CASES)
def test_the_remedy_works(run, command, remedy):
    before, _, rest = command.partition("[")
    choices, _, after = rest.partition("]")
    wrong, right = (before + choice + after for choice in choices.split("|"))
    status, error = run(wrong)
    assert status == 1
    assert remedy in error
    status, error = run(right)
    assert status == (0 if right.startswith(("inspect", "spectrum")) else STOPPED), error


def test_an_unknown_kernel_is_answered_with_the_names_that_are_taken(run, capsys):
    with pytest.raises(SystemExit):
        run("fit absent.csv --kernel steep")
    names = capsys.readouterr().err.partition("choose from ")[2].partition(")")[0].split(", ")
    assert "exponential" in names
    for name in names:
        assert "No such file" in run(f"fit absent.csv --kernel {name}")[1]
