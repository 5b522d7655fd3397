"""The library's messages, with their advice spelled as flags."""

import re
import shlex
from collections.abc import Iterable

#: What no rule gives: the library's advice, and how it is followed here.
_ADVICE = {
    r"dayfirst=": "--dayfirst or --no-dayfirst",
    r"cumulative=True": "--cumulative",
    r"\b(cumulative|degrees)=False": r"--no-\1",
    r"baseline=Spline\(\) \+ Periodic\(([^,)]*)\)": r"--period \1",
    r"\bresolution=(?=\d)": "--resolution ",
    r"events.select\(min_mark=(.*?)\)": r"--min-mark \1",
    r"Use kernel=Flexible\(\), or Model.auto\(data\)": "Leave out --kernel",
    r"time_bandwidth": "--bandwidth",
    r"use (Counts|read_counts)": "use --kind counts",
    r" to Events": "",
    r"Model\(data, likelihood='(\w+)'\)": r"--likelihood \1",
    r"likelihood='(\w+)'": r"--likelihood \1",
    r"reporting=Periodic\(([^,)]*)\)": r"--reporting \1",
    r"dispersion=Constant\(\)": "--dispersion",
    r"kernels='per_(\w+)'": r"--kernels per-\1",
    r"kernel='(cauchy|gaussian)'": r"--kernel \1",
    r"\b(anisotropic|crop)=True": r"--\1",
    r"Give the baseline's Spline a larger n_basis": "Raise --n-basis",
    r"\bn_tiles\b": "--tiles",
    r"A rectangle is \[\(left.*": "It is --bounds LEFT RIGHT BOTTOM TOP.",
    r"Give forecast a law that reaches it.*": "To go beyond it, give --exponential-marks.",
    r"supercritical=True": "--supercritical",
    r"\buse NetworkModel": "use --network",
    r"data\.select\(label\)": "--select",
    r"Raise tune and draws": "Raise --tune and --draws",
    r"^until must": "--until must",
}


def with_flags(message: str, reading: Iterable[str]) -> str:
    """Return a message on one line, with flags for its advice and for the ``reading`` arguments."""
    for pattern, flag in _ADVICE.items():
        message = re.sub(pattern, flag, message)
    argument = rf"\b({'|'.join(reading)})=(?:'([^']+)'|(?![\w'(]))"
    return " ".join(re.sub(argument, _as_flag, message).split())


def _as_flag(argument: re.Match[str]) -> str:
    name, value = argument.groups("")
    return f"--{name.replace('_', '-')} {value and shlex.quote(value)}".rstrip()
