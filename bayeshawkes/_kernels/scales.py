"""Where each kind of parameter is expected to lie, judged from the data's own scales."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.parameter import TIMES, Component, Parameter, link_of


class Scales(NamedTuple):
    """The mean rate of events, and the slowest and fastest decay rates that the grid resolves."""

    mean_density: float
    slowest: float
    fastest: float
    #: The scale of a productivity: one over a typical difference between marks.
    per_mark: float = 1.0
    #: The mean count of a bin, if there are bins.
    per_bin: float = 1.0
    #: The prior sd of the log of a time scale, in place of one that spans the resolved range.
    time_sd: float | None = None

    @property
    def lags(self) -> tuple[float, float]:
        """The shortest and the longest lag at which a kernel's shape can be learned."""
        return 0.5 / self.fastest, 2 / self.slowest

    def level(self, parameter: Parameter) -> tuple[float, float]:
        """Return the centre and standard deviation of the default prior, on the link scale."""
        centre = np.log(self.slowest * self.fastest) / 2
        sd = max(np.log(self.fastest / self.slowest) / 4, 1.0)
        index, size = parameter.place if isinstance(parameter, Component) else (0, 1)
        # The entries of a vector are staggered across ±2 sd, and each has a narrower prior.
        stagger = 4 * sd * ((index + 0.5) / size - 0.5)
        sd = self.time_sd or max(sd / np.sqrt(size), 1.0)
        if parameter.kind in TIMES:
            return stagger - centre, sd
        return {
            "intensity": (np.log(self.mean_density / 2), 2.0),
            "fraction": (-1.0, 2.5),
            "fertility": (np.log(0.5), 1.0),
            "reproduction": (np.log(0.7), 1.25),
            "factor": (0.0, 1.0),
            "drift": (0.0, 1.0),
            "dispersion": (np.log(5 * np.sqrt(self.per_bin + 1)), 2.5),
            "slope": (0.5 * self.per_mark, self.per_mark),
            "rate": (centre + stagger, sd),
            "shape": (np.log(2), 0.75),
            "tail": (0.0, 1.0),
            "stretch": (0.0, 0.1),
            "weight": (np.log(0.5), 1.25),
        }[parameter.kind]

    def typical(self, parameter: Parameter) -> float:
        """Return the value at the centre of the default prior."""
        return link_of(parameter).inverse(self.level(parameter)[0])
