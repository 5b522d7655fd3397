"""The tables of flags: how a file is read, which model is fitted, and what is written."""

import argparse
from typing import Any, TypeAlias

from bayeshawkes._cli.kernels import kernel_name

#: By a flag's name, without its leading hyphens: the keywords of its ``add_argument``.
Flags: TypeAlias = dict[str, dict[str, Any]]


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


def _lag_flags(name: str, text: str) -> Flags:
    """Return the flags that give the law of a lag, in the ways of the serial interval."""
    return {
        name: {"metavar": "SHARES", "help": f"the lag {text}; as --serial-interval"},
        f"{name}-step": {"metavar": "STEP", "help": "the step of those lags (default: one bin)"},
        f"{name}-gamma": {"nargs": 2, "metavar": ("MEAN", "SD"), "help": "a Gamma law instead"},
    }


_READING: Flags = {
    "kind": {"choices": ["events", "counts", "points"], "help": "what the rows are"},
    "time": {"metavar": "COLUMN", "help": "by name or number; join several with commas"},
    "waits": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether that column holds the waits between events",
    },
    "count": {"metavar": "COLUMN", "help": "of counts; several, with commas, are channels"},
    "reported": {"metavar": "COLUMN", "help": "the date on which each count or case was reported"},
    "as-of": {"metavar": "DATE", "help": "keep only what had been reported by the end of this day"},
    "without-reports": _switch("then drop the dates of report, and take the counts as complete"),
    "imported": {"metavar": "COLUMN", "help": "the column of imported cases"},
    "cumulative": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether counts are running totals, to take the differences of",
    },
    "negative": {"choices": ["missing", "zero"], "help": "what to make of a negative count"},
    "trial": {
        "metavar": "COLUMN",
        "help": "the column of days, regions or other trials; True for columns of counts; or False",
    },
    "channel": {
        "metavar": "COLUMN",
        "help": "the column of channels or series; False pools events",
    },
    "mark": {"metavar": "COLUMN", "help": "the column of sizes, such as magnitudes"},
    "min-mark": {"type": float, "metavar": "M", "help": "keep the events of this mark or more"},
    "without-mark": {
        "type": float,
        "action": "append",
        "metavar": "M",
        "help": "leave out the events of this mark, such as a code for unknown; may repeat",
    },
    "location": {"nargs": "+", "metavar": "COLUMN", "help": "x and y, or longitude and latitude"},
    "degrees": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether places are longitude and latitude (default: if so named)",
    },
    "select": {"metavar": "LABEL", "help": "the one series to analyse; or COLUMN=LABEL,..."},
    "sum-over": {"metavar": "COLUMN", "help": "the labels of parts of one count, to add up"},
    "window": {
        "nargs": 2,
        "metavar": ("START", "END"),
        "help": "the observed period; with --split-days, the hours, such as 09:30 16:00",
    },
    "split-days": {
        "action": argparse.BooleanOptionalAction,
        "help": "make each day a trial (default: if nights are empty)",
    },
    "bin-size": {
        "help": "for counts without times, or with --reported: a number, or a duration such as 7D"
    },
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
    "to-counts": {"metavar": "SIZE", "help": "count the events in bins, such as 1D"},
    "bounds": {
        "nargs": 4,
        "type": float,
        "metavar": ("LEFT", "RIGHT", "BOTTOM", "TOP"),
        "help": "the window of a point pattern",
    },
    "crop": {"action": "store_true", "help": "leave out the points beyond it"},
}
_SEED: Flags = {"seed": {"type": int, "help": "for reproducible draws"}}
_TABLES: Flags = {
    "hub-target": {
        "metavar": "NAME",
        "help": "write weekly quantiles of this target for a hub",
    },
    "hub-location": {"metavar": "CODE", "help": "the hub's code for the place"},
    "week-ending": {"metavar": "DAY", "help": "the last day of a hub's week (default: Saturday)"},
    "magnitude-table": _switch("write the forecast by magnitude and duration"),
    "csep": _switch("write the futures as catalogues for pyCSEP"),
}
_CHANCE: Flags = {
    "chance": {
        "type": float,
        "action": "append",
        "default": [],
        "metavar": "M",
        "help": "give the forecast's chance of this mark or more; may repeat",
    },
    "exponential-marks": _switch("forecast marks by Gutenberg and Richter's law, not the record's"),
}
_POPULATION: Flags = {
    "population": {
        "action": "append",
        "metavar": "N",
        "help": "how many an outbreak could count as cases; or LABEL=N, for each region in turn",
    }
}

#: The flags of reading, under their heading in ``--help``.
READING: dict[str, Flags] = {"reading (found from the file unless given)": _READING}
#: Their names in Python, which are also the names of the readers' arguments.
READING_NAMES = [flag.replace("-", "_") for flag in _READING]
OUT: Flags = {
    "out": {"metavar": "DIR", "default": ".", "help": "the folder to write to (default: .)"}
}
#: The flags of ``fit``, by their heading in ``--help``.
FIT: dict[str, Flags] = {
    "results": {
        "out": {"metavar": "DIR", "required": True, "help": "the folder to write to"},
        "until": {"metavar": "TIME", "help": "fit up to this time, and score what follows"},
        "forecast": {"metavar": "HORIZON", "help": "simulate this far ahead, such as 7D"},
        **_CHANCE,
        **_POPULATION,
        **_TABLES,
        "parents": _switch("tell which events are background, and what set off the others"),
        "id": {"metavar": "COLUMN", "help": "what names each event there (default: id, evid, ...)"},
        "replicates": {
            "type": int,
            "default": 200,
            "metavar": "N",
            "help": "for the check (default 200); 0 leaves it out",
        },
    },
    "model (chosen from the data unless given)": {
        "kernel": {
            "type": kernel_name,
            "metavar": "NAME",
            "help": "for the plain model: exponential, gamma, drifting, ...; for points, cauchy",
        },
        "period": {
            "action": "append",
            "default": [],
            "help": "a cycle in the baseline, such as 1D; may repeat",
        },
        "start": {"metavar": "TIME", "help": "fit from this time on; earlier events still excite"},
        "stationary": _switch("let neither baseline nor branching drift"),
        "by-trial": _switch("give each trial a level, or in an outbreak, a curve"),
        "likelihood": {"choices": ["whittle", "exact", "renewal"]},
        "supercritical": _switch("let branching pass 1"),
        "dispersion": _switch("allow for noise in counts"),
    },
    "magnitudes (chosen from the data unless given)": {
        "magnitude-law": {
            "action": argparse.BooleanOptionalAction,
            "help": "fit a Gutenberg–Richter law",
        },
        "largest-mark": {"type": float, "metavar": "M", "help": "the upper end of that law"},
        "detection": {
            "action": argparse.BooleanOptionalAction,
            "help": "allow for lost small events",
        },
    },
    "outbreaks (each implies the renewal likelihood)": {
        "serial-interval": {
            "metavar": "SHARES",
            "help": "from lag 0, such as 0,0.2,0.5,0.3; or a file of lags and shares",
        },
        "serial-step": {"metavar": "STEP", "help": "the step of those lags (default: one bin)"},
        "serial-gamma": {
            "nargs": 2,
            "metavar": ("MEAN", "SD"),
            "help": "a Gamma serial interval instead",
        },
        **_lag_flags("delay", "from infection to the recorded date"),
        **_lag_flags("truncation", "from the recorded date to its report"),
        "reporting": {"metavar": "PERIOD", "help": "a cycle in the reporting, such as 7D"},
    },
    "channels": {
        "kernels": {
            "choices": ["shared", "self-and-cross", "per-channel", "per-edge"],
            "help": "which edges share a kernel",
        },
        "network": _switch("fit stationary interactions, which may inhibit"),
        "support": {"metavar": "LAG", "help": "the longest lag of those interactions"},
        "n-basis": {"type": int, "metavar": "N", "help": "steps in each; for points, spline terms"},
        "stimulus": {
            "nargs": 2,
            "action": "append",
            "metavar": ("START", "END"),
            "help": "when a stimulus changes the baselines of a network; may repeat",
        },
        "varying-baseline": _switch("let the baselines of a network follow smooth curves"),
    },
    "points": {
        "vary-branching": _switch("let branching vary from place to place"),
        "anisotropic": _switch("learn an elliptical kernel"),
        "tiles": {"type": int, "metavar": "N", "help": "about how many to cut the window into"},
    },
    "sampling": {
        "draws": {"type": int, "help": "for each chain (default 1000; 500 for larger networks)"},
        "tune": {"type": int},
        "chains": {"type": int, "help": "(default 4)"},
        "target-accept": {
            "type": float,
            "metavar": "P",
            "help": "the sampler's acceptance rate; raise it, say to 0.99, if draws diverge",
        },
        **_SEED,
    },
}
FORECAST: Flags = {
    "horizon": {"required": True, "help": "how far ahead, such as 7D"},
    "trial": {"metavar": "LABEL", "help": "the trial or region to continue (default: the last)"},
    **_CHANCE,
    **_POPULATION,
    **_TABLES,
    **_SEED,
}
_BACKTEST: Flags = {
    "origins": {"nargs": "+", "required": True, "metavar": "TIME", "help": "to forecast from"},
    "every": {
        "metavar": "STEP",
        "help": "step from the first origin to the second, or else to the end of the record",
    },
    "horizon": FORECAST["horizon"],
    "score-bins": {
        "metavar": "SIZE",
        "help": "the bins to score (default: those of counts; for events, the whole horizon)",
    },
    "refit": {"metavar": "PERIOD", "help": "fit only once in each period, such as 365D"},
    "method": {"choices": ["nuts", "map"], "default": "nuts", "help": "sample, or take the mode"},
    "futures": {"type": int, "default": 1000, "metavar": "N", "help": "from each origin"},
    **_POPULATION,
    "cores": {"type": int, "metavar": "N", "help": "how many fits to run at once (default: all)"},
}
#: The flags of ``backtest``. Its models are those of ``fit`` that can forecast.
BACKTEST: dict[str, Flags] = {
    **{title: group for title, group in FIT.items() if title != "points"},
    "results": {"out": FIT["results"]["out"], **_BACKTEST},
    "channels": {"kernels": FIT["channels"]["kernels"]},
}
SCORE: Flags = {
    "start": {"metavar": "TIME", "help": "score from here (default: the end of the fitted record)"}
}
SPECTRUM: Flags = {"bandwidth": {"help": "the width of the time window, such as 0.5 or 2h"}}
#: The flags of all commands together.
ALL: Flags = {
    flag: keywords
    for group in (_READING, OUT, FORECAST, SCORE, SPECTRUM, _BACKTEST, *FIT.values())
    for flag, keywords in group.items()
}
