"""Time and memory of reading a large table, beside ``pandas.read_csv`` with its dates parsed.

Usage: ``python benchmarks/reading.py [ROWS] [FORM ...]``. Each reader runs in a process of its own.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

#: What pandas must be told to parse the dates of each form.
FORMS = {
    "iso": "pd.read_csv(path, parse_dates=['time'])",
    "day-first": "pd.read_csv(path, parse_dates=['time'], dayfirst=True)",
    "unix": "pd.to_datetime(pd.read_csv(path)['time'], unit='us')",
    "two-columns": "f = pd.read_csv(path); pd.to_datetime(f['date'] + ' ' + f['time'])",
}
OURS = "read_events(path, mark='size', channel='symbol', verbose=False)"
PROGRAM = """
import sys, time
import pandas as pd
from bayeshawkes import read_events
path, start = sys.argv[1], time.process_time()
{}
status = dict(line.split(':', 1) for line in open('/proc/self/status'))
print(time.process_time() - start, int(status['VmHWM'].split()[0]) * 1024 / 1e9)
"""


def write(path: Path, form: str, rows: int) -> None:
    """Write invented trades."""
    rng = np.random.default_rng(1)
    ticks = 1_700_000_000 * 10**6 + rng.geometric(1e-6, rows).cumsum()
    stamps = pa.array(ticks.view("M8[us]")).cast(pa.string())

    def part(start: int, stop: int) -> pa.Array:
        return pc.utf8_slice_codeunits(stamps, start, stop)

    if form == "day-first":
        day = pc.binary_join_element_wise(part(8, 10), part(5, 7), part(0, 4), "/")
        columns = {"time": pc.binary_join_element_wise(day, part(11, 19), " ")}
    elif form == "two-columns":
        columns = {"date": part(0, 10), "time": part(11, 26)}
    else:
        columns = {"time": ticks if form == "unix" else stamps}
    columns["symbol"] = pa.array(["AAA", "BBB", "CCC"]).take(rng.integers(3, size=rows))
    columns |= {"price": rng.uniform(20, 30, rows).round(2), "size": rng.geometric(0.01, rows)}
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def measure(call: str, path: Path) -> list[float]:
    """Return CPU seconds and, on Linux, peak memory in GB."""
    output = subprocess.check_output([sys.executable, "-c", PROGRAM.format(call), str(path)])
    return [float(number) for number in output.split()]


def main(rows: str = "10000000", *forms: str) -> None:
    """Print a line for each form."""
    with tempfile.TemporaryDirectory() as folder:
        for form in forms or FORMS:
            write(path := Path(folder) / "trades.csv", form, int(rows))
            (ours, memory), (theirs, _) = measure(OURS, path), measure(FORMS[form], path)
            print(
                f"{form}: {ours:.1f} s, {ours / theirs:.2f} times pandas, {memory:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
