"""Bayesian inference for Hawkes processes whose parameters drift over time."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from bayeshawkes._checks import HawkesWarning
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.gamma import Gamma
from bayeshawkes._process import Process
from bayeshawkes._spectral.periodogram import LocalPeriodogram
