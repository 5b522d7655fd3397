"""The flags that choose a model and its results, as argparse takes them."""

from typing import Any

from bayeshawkes._cli.kernels import kernel_name

Flags = dict[str, dict[str, Any]]


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


_SEED: Flags = {"seed": {"type": int, "help": "for reproducible draws"}}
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

FIT: dict[str, Flags] = {
    "results": {
        "out": {"metavar": "DIR", "required": True, "help": "the folder to write to"},
        "until": {"metavar": "TIME", "help": "fit up to this time, and score what follows"},
        "forecast": {"metavar": "HORIZON", "help": "simulate this far ahead, such as 7D"},
        **_CHANCE,
        "parents": _switch("tell which events are background, and what set off the others"),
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
            "help": "for the plain model: exponential, gamma, power-law, ...; for points, cauchy",
        },
        "period": {
            "action": "append",
            "default": [],
            "help": "a cycle in the baseline, such as 1D; may repeat",
        },
        "start": {"metavar": "TIME", "help": "fit from this time on; earlier events still excite"},
        "stationary": _switch("let neither baseline nor branching drift"),
        "likelihood": {"choices": ["whittle", "exact", "renewal"]},
        "supercritical": _switch("let branching pass 1"),
        "dispersion": _switch("allow for noise in counts"),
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
    },
    "points": {
        "vary-branching": _switch("let branching vary from place to place"),
        "anisotropic": _switch("learn an elliptical kernel"),
        "tiles": {"type": int, "metavar": "N", "help": "about how many to cut the window into"},
    },
    "sampling": {
        "draws": {"type": int, "help": "for each chain (default 1000; 500 for larger networks)"},
        "tune": {"type": int},
        "chains": {"type": int, "default": 4},
        **_SEED,
    },
}
FORECAST: Flags = {
    "horizon": {"required": True, "help": "how far ahead, such as 7D"},
    **_CHANCE,
    **_SEED,
}
SCORE: Flags = {
    "start": {"metavar": "TIME", "help": "score from here (default: the end of the fitted record)"}
}
SPECTRUM: Flags = {"bandwidth": {"help": "the width of the time window, such as 0.5 or 2h"}}
