"""Arguments, exit statuses and one-line messages. Nothing heavy is imported before it is needed."""

import argparse
import io
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import bayeshawkes
from bayeshawkes._cli import flags
from bayeshawkes._cli.spelling import with_flags

_READING: dict[str, dict[str, Any]] = {
    "kind": {"choices": ["events", "counts", "points"], "help": "what the rows are"},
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
_READING_TOO: dict[str, dict[str, Any]] = {
    "to-counts": {"metavar": "SIZE", "help": "count the events in bins, such as 1D"},
    "bounds": {
        "nargs": 4,
        "type": float,
        "metavar": ("LEFT", "RIGHT", "BOTTOM", "TOP"),
        "help": "the window of a point pattern",
    },
    "crop": {"action": "store_true", "help": "leave out the points beyond it"},
}
_READING_NAMES = [flag.replace("-", "_") for flag in _READING | _READING_TOO]
_OUT = {"out": {"metavar": "DIR", "default": ".", "help": "the folder to write to (default: .)"}}
_READS = {"reading (found from the file unless given)": _READING | _READING_TOO}
#: By command: what it does, its arguments, and its groups of flags.
_COMMANDS: dict[str, tuple[str, list[str], dict[str, Any]]] = {
    "fit": (
        "fit and check a model; write a report, the saved fit, tables and figures",
        ["file"],
        flags.FIT | _READS,
    ),
    "forecast": (
        "simulate what follows a saved fit",
        ["fit"],
        {"results": _OUT | flags.FORECAST},
    ),
    "score": (
        "give a saved fit's log predictive density on later data",
        ["fit", "file"],
        {"results": _OUT | flags.SCORE} | _READS,
    ),
    "spectrum": (
        "write kernel estimates of the rate and the spectrum, with no sampling",
        ["file"],
        {"results": _OUT | flags.SPECTRUM} | _READS,
    ),
    "inspect": ("print how the file is read", ["file"], _READS),
}
_ARGUMENTS = {
    "file": "events, counts or points: text, xlsx, Parquet, JSON, QuakeML, npy or zip",
    "fit": "a saved fit.nc, or its folder",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bayeshawkes: error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and labels come from the file, and a console may not have their letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    args = _parser().parse_args(arguments)
    args.reading = _READING_NAMES
    # For the report.
    args.typed, args.warnings = shlex.join(["bayeshawkes", *arguments]), []
    try:
        with warnings.catch_warnings():
            # The libraries underneath warn of matters that a user of the command cannot act on.
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", bayeshawkes.HawkesWarning)
            warnings.showwarning = lambda message, *_, **__: args.warnings.append(
                _say("warning", message)
            )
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
    for name, (text, arguments, groups) in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for argument in arguments:
            command.add_argument(argument, help=_ARGUMENTS[argument])
        for title, members in groups.items():
            group = command.add_argument_group(title)
            for flag, options in members.items():
                group.add_argument(f"--{flag}", **options)
    return parser


def _say(level: str, message: Any) -> str:
    """Print and return a message on one line, with the library's arguments spelled as flags."""
    text = with_flags(str(message), _READING_NAMES)
    print(f"bayeshawkes: {level}: {text}", file=sys.stderr)
    return text
