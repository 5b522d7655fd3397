"""Arguments, exit statuses and one-line messages. Nothing heavy is imported before it is needed."""

import argparse
import io
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import bayeshawkes
from bayeshawkes._cli import flags
from bayeshawkes._cli.spelling import on_one_line, spell_option, with_flags
from bayeshawkes._findings import Finding, HawkesWarning, Remedy

#: By command: what it does, its arguments, and its groups of flags.
_COMMANDS: dict[str, tuple[str, list[str], dict[str, flags.Flags]]] = {
    "fit": (
        "fit and check a model; write a report, the saved fit, tables and figures",
        ["file"],
        flags.FIT | flags.READING,
    ),
    "forecast": (
        "simulate what follows a saved fit",
        ["fit"],
        {"results": flags.OUT | flags.FORECAST},
    ),
    "backtest": (
        "forecast from times in the past, and score that against what came",
        ["file"],
        flags.BACKTEST | flags.READING,
    ),
    "score": (
        "give a saved fit's log predictive density on later data",
        ["fit", "file"],
        {"results": flags.OUT | flags.SCORE} | flags.READING,
    ),
    "spectrum": (
        "write kernel estimates of the rate and the spectrum, with no sampling",
        ["file"],
        {"results": flags.OUT | flags.SPECTRUM} | flags.READING,
    ),
    "inspect": ("print how the file is read", ["file"], flags.READING),
}
#: The help for each positional argument.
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
    # The report shows the command as it was typed, and every warning.
    args.typed, args.warnings = shlex.join(["bayeshawkes", *arguments]), []
    # The one option of the readers that has no flag.
    args.numbered = False
    try:
        with warnings.catch_warnings():
            # The libraries underneath warn of matters that a user of the command cannot act on.
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", HawkesWarning)
            warnings.showwarning = lambda message, *_, **__: args.warnings.append(
                _show_warning(message)
            )
            from bayeshawkes._cli import commands

            getattr(commands, args.command)(args)
    except KeyboardInterrupt:
        _show_error("interrupted")
        return 130
    except OSError as error:
        _show_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except (ValueError, TypeError, MemoryError) as error:
        _show_error(str(error) or "out of memory")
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


def _show_warning(warning: Warning | str) -> Finding:
    """Print a warning on one line, with its remedy spelled as flags, and return its finding."""
    # Only a warning that did not come from `_findings` lacks a finding.
    finding = getattr(warning, "finding", None) or Finding("other", str(warning), Remedy(""))
    text = f"{finding.message} {finding.remedy.spelled(spell_option)}"
    print(f"bayeshawkes: warning: {on_one_line(text)}", file=sys.stderr)
    return finding


def _show_error(message: str) -> None:
    print(f"bayeshawkes: error: {with_flags(message)}", file=sys.stderr)
