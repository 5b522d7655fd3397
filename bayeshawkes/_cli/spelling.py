"""The library's advice, spelled for the command line.

A warning's remedy holds its options as data, which :func:`spell_option` looks up among the flags.
Errors and the readers' notes are plain text, which :func:`with_flags` searches.
"""

import re
import shlex
from argparse import BooleanOptionalAction

from bayeshawkes._cli import flags
from bayeshawkes._findings import Option

#: The options whose flag has another name.
_FLAG_NAMES = {"n_tiles": "tiles", "time_bandwidth": "bandwidth", "marks": "magnitude_law"}
#: The options that are chosen by leaving a flag out. Each phrase reads well after "use".
_BY_OMISSION = {
    ("auto", True): "the automatic model (no --kernel)",
    ("stationary", False): "curves that vary (no --stationary)",
    ("network", False): "the automatic model (no --network)",
}
#: The advice in errors that the rule from ``name=`` to ``--name`` gets wrong, and what replaces it.
_ADVICE = {
    r"dayfirst=": "--dayfirst or --no-dayfirst",
    r"\b(cumulative|crop|supercritical|waits)=True": r"--\1",
    r"\b(cumulative|degrees|waits)=False": r"--no-\1",
    r"\b(channel|count)=False": r"--\1 False",
    r"(?<!, )\b(delay|truncation)=(?=[A-Z])": r"--\1 ",
    r"\b(delay|truncation)=(?![\w'(])": r"--\1",
    r"(dates of report needs .*)\.$": r"\1; or drop those dates with --without-reports.",
    r"^day (must|holds|has)": r"--as-of \1",
    r"\b(refit|population)=(?![\w'({])": r"--\1",
    r"^bin_size(?= must be a whole number of the bins)": "--score-bins",
    r"time_bandwidth": "--bandwidth",
    r"use read_counts": "use --kind counts",
    r" to Events": "",
    r"Model\(data, likelihood='(\w+)'\)": r"--likelihood \1",
    r"likelihood='(\w+)'": r"--likelihood \1",
    r"\bn_tiles\b": "--tiles",
    r"A rectangle is \[\(left.*": "It is --bounds LEFT RIGHT BOTTOM TOP.",
    r"\buse NetworkModel": "use --network",
    r"data\.select\(label\)": "--select",
    r"select\(since=, until=\)": "--until",
    r"Pass baseline=Spline\(\), or a finer curve if it has one": "Pass --varying-baseline",
    r"The misfit variables hold": "The figure shows",
    r"^until must": "--until must",
    r"^trial names": "--trial names",
    r"pick from data\.trials:": "pick from",
    r"use Events\(times\)\.split_days\(\)": "give --split-days in place of --trial",
    r"\btrial=(?='[^']*', but the data have no)": "--trial ",
}
#: An argument of the readers, with a quoted value or with none.
_READING_ARGUMENT = re.compile(rf"\b({'|'.join(flags.READING_NAMES)})=(?:'([^']+)'|(?![\w'(]))")


def spell_option(option: Option) -> str:
    """Return an option as the flag to type. If no flag can give it, say that it is for Python."""
    name, value = option.name, option.value
    if isinstance(value, bool) and (name, value) in _BY_OMISSION:
        return _BY_OMISSION[name, value]
    flag = _FLAG_NAMES.get(name, name).replace("_", "-")
    if flag not in flags.ALL:
        return f"{option} (in Python only)"
    action = flags.ALL[flag].get("action")
    if value is None or value is True:
        return f"--{flag}"
    if value is False and action is BooleanOptionalAction:
        return f"--no-{flag}"
    if value is False and action == "store_true":
        return f"no --{flag}"
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    if "choices" in flags.ALL[flag]:
        text = text.replace("_", "-")
    # After a space, argparse may take a value that starts with a hyphen for another flag.
    return f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def with_flags(message: str) -> str:
    """Return an error or a reader's note on one line, with the arguments in it spelled as flags."""
    for pattern, flag in _ADVICE.items():
        message = re.sub(pattern, flag, message)
    return on_one_line(_READING_ARGUMENT.sub(lambda m: spell_option(Option(m[1], m[2])), message))


def on_one_line(text: str) -> str:
    """Return text with one space in place of each run of white space."""
    return " ".join(text.split())
