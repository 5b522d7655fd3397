"""Arguments, exit statuses and one-line messages. Nothing heavy is imported before it is needed."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import bayeshawkes
from bayeshawkes._cli.kernels import kernel_name

_READING: dict[str, dict[str, Any]] = {
    "kind": {"choices": ["events", "counts"], "help": "whether a row is an event or a bin"},
    "time": {"metavar": "COLUMN", "help": "by name or number; join several with commas"},
    "count": {"metavar": "COLUMN", "help": "of counts; several, with commas, are channels"},
    "imported": {"metavar": "COLUMN", "help": "the column of imported cases"},
    "cumulative": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether counts are running totals, to take the differences of",
    },
    "negative": {"choices": ["missing", "zero"], "help": "what to make of a negative count"},
    "trial": {"metavar": "COLUMN", "help": "the column of trials, or False"},
    "channel": {
        "metavar": "COLUMN",
        "help": "the column of channels or series; False pools events",
    },
    "mark": {"metavar": "COLUMN", "help": "the column of sizes, such as magnitudes"},
    "min-mark": {"type": float, "metavar": "M", "help": "keep the events of this mark or more"},
    "location": {"nargs": "+", "metavar": "COLUMN", "help": "x and y, or longitude and latitude"},
    "degrees": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether places are longitude and latitude (default: if so named)",
    },
    "select": {"metavar": "LABEL", "help": "the one channel, or series of counts, to analyse"},
    "window": {"nargs": 2, "metavar": ("START", "END"), "help": "the observed period"},
    "split-days": {
        "action": argparse.BooleanOptionalAction,
        "help": "make each day a trial (default: if nights are empty)",
    },
    "bin-size": {"help": "for counts without times: a number, or a duration such as 7D"},
    "blank": {
        "choices": ["missing", "skip"],
        "help": "skip rows with no time, mark or place; or what an empty line among counts means",
    },
    "time-unit": {"metavar": "UNIT", "help": "second, minute, hour, day, ..."},
    "resolution": {"help": "the step that times were rounded to, or 0"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "whether 03/04 is 3 April"},
    "date-format": {"metavar": "FORMAT", "help": "a strptime format"},
    "weeks": {"choices": ["iso", "us"], "help": "from Monday, or from Sunday (MMWR)"},
    "timezone": {"metavar": "ZONE", "help": "such as Europe/Rome"},
    "ambiguous": {"choices": ["earlier", "later"], "help": "for the hour that the clocks repeat"},
    "epoch": {
        "choices": ["s", "ms", "us", "ns", "excel", "year", "none"],
        "help": "what numeric times count",
    },
    "sep": {"help": "the separator"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark"},
    "encoding": {"help": "the text encoding"},
    "sheet": {"help": "the worksheet, or the file within an archive"},
}
_FITTING: dict[str, dict[str, Any]] = {
    "kernel": {
        "type": kernel_name,
        "metavar": "NAME",
        "help": "fit the plain model with a kernel such as exponential, gamma or power-law",
    },
    "period": {
        "action": "append",
        "default": [],
        "help": "a cycle in the baseline, such as 1D; may repeat",
    },
    "start": {"help": "fit from this time on; earlier events still excite"},
    "stationary": {"action": "store_true", "help": "let neither baseline nor branching drift"},
    "likelihood": {"choices": ["whittle", "exact"], "help": "by default, chosen from the data"},
    "draws": {"type": int, "default": 1000, "help": "for each chain (default 1000)"},
    "tune": {"type": int, "default": 600},
    "chains": {"type": int, "default": 4},
    "seed": {"type": int, "help": "for reproducible draws"},
}
_COMMANDS = {
    "fit": "fit a model; write the saved fit, a summary table and figures",
    "spectrum": "write kernel estimates of the rate and the spectrum, with no sampling",
    "inspect": "print how the file is read",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bayeshawkes: error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and labels come from the file, and a console may not have their letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            # The libraries underneath warn of matters that a user of the command cannot act on.
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", bayeshawkes.HawkesWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            from bayeshawkes._cli import commands

            getattr(commands, args.command)(args)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, MemoryError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bayeshawkes", description=bayeshawkes.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=bayeshawkes.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.add_argument(
            "file", help="events or counts: text, xlsx, Parquet, JSON, QuakeML, npy, zip"
        )
        if name != "inspect":
            default = "" if name == "fit" else " (default: this one)"
            command.add_argument(
                "--out",
                metavar="DIR",
                required=name == "fit",
                default=".",
                help=f"the folder to write to{default}",
            )
        if name == "spectrum":
            command.add_argument(
                "--bandwidth", help="the width of the time window, such as 0.5 or 2h"
            )
        for title, flags in [
            ("model", _FITTING if name == "fit" else {}),
            ("reading (found from the file unless given)", _READING),
        ]:
            group = command.add_argument_group(title)
            for flag, options in flags.items():
                group.add_argument(f"--{flag}", **options)
    return parser


def _as_flag(argument: re.Match[str]) -> str:
    name, value = argument.groups("")
    return f"--{name.replace('_', '-')} {value}".rstrip()


def _say(level: str, message: Any) -> None:
    """Print a message on one line, with the library's arguments spelled as flags."""
    names = "|".join(flag.replace("-", "_") for flag in _READING)
    text = str(message).replace("dayfirst=", "--dayfirst or --no-dayfirst")
    text = text.replace("cumulative=True", "--cumulative").replace(
        "cumulative=False", "--no-cumulative"
    )
    text = text.replace("degrees=False", "--no-degrees")
    text = re.sub(rf"\b({names})=(?:'([^'\s]+)'|(?![\w'(]))", _as_flag, text)
    text = re.sub(r"baseline=Spline\(\) \+ Periodic\(([^,)]*)\)", r"--period \1", text)
    text = re.sub(r"\bresolution=(?=\d)", "--resolution ", text)
    text = re.sub(r"events.select\(min_mark=(.*?)\)", r"--min-mark \1", text)
    text = text.replace("Use kernel=Flexible(), or Model.auto(data)", "Leave out --kernel")
    text = text.replace("time_bandwidth", "--bandwidth").replace("use Counts", "use --kind counts")
    text = text.replace("use read_counts", "use --kind counts").replace(" to Events", "")
    text = text.replace("Model(data, likelihood='exact')", "--likelihood exact")
    text = text.replace("likelihood='exact'", "--likelihood exact")
    print(f"bayeshawkes: {level}: {' '.join(text.split())}", file=sys.stderr)
