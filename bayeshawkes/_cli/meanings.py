"""What the names in a table of estimates mean, for a reader who has only the report."""

import pandas as pd

_MEANINGS = {
    "mean_density": "The overall rate. For event times it is a long-run mean, which bursts exceed",
    "baseline": "The rate of events with no parent",
    "branching": "The mean number of children of an event; in an outbreak, the reproduction number",
    "growth_rate": "The exponential rate at which cases would grow, if branching stayed as it is",
    "doubling_time": "The time in which they would double. It is inf if they may not be growing",
    "halving_time": "The time in which they would halve. It is inf if they may not be falling",
    "prompt_branching": "The part of branching that a wandering baseline could hardly mimic",
    "trial": "The population is the typical trial, and a new one may lie anywhere around it",
    "baseline_trial_amplitude": "The standard deviation of the log baseline between trials",
    "branching_trial_amplitude": "That of branching, on the scale of its logit or its logarithm",
    "above_1": "The probability that branching is above 1, so that events multiply",
    "productivity": "Each unit of mark multiplies an event's children by e to this power",
    "median_lag": "Half of an event's children come within this time",
    "rate": "One over a typical lag from parent to child",
    "dispersion": "A count's variance is its mean, plus its mean squared over this",
    "reporting": "The factor by which reports exceed their usual share",
    "spectral_radius": "The branching of all channels together, which are stable below 1",
}


def meanings(estimates: pd.DataFrame) -> pd.DataFrame:
    """Explain the parameters and columns of a table. Times and rates are in the record's unit."""
    names = {*estimates["parameter"], *estimates}
    rows = [row for row in _MEANINGS.items() if row[0] in names]
    return pd.DataFrame(rows, columns=["name", "meaning"])
