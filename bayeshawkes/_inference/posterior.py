"""The contract between a model and the one path that fits it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import cast

import xarray as xr

from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.sampler import Density
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import labelled_totals
from bayeshawkes._typing import Array, Fit


class Posterior(ABC):
    """A likelihood of a record, with the priors and coordinates of its parameters.

    ``variables`` is a dataset like a fit's posterior group.
    """

    record: Series | Pattern
    likelihood: Likelihood

    @property
    @abstractmethod
    def subject(self) -> str:
        """Marks a fit as this model's. Saved fits hold this text, so its wording must stay."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many numbers are reported for each draw."""

    @property
    def totals(self) -> xr.DataArray:
        """The record as coarse counts, to set beside those of replicates. By default, over time."""
        return labelled_totals(cast(Series, self.record))

    @property
    def multimodal(self) -> bool:
        """Whether a chain that begins far from the start may settle in a false mode."""
        return False

    @property
    def ridged(self) -> bool:
        """Whether it may have a long ridge, so that chains that do not mix need longer paths."""
        return False

    @abstractmethod
    def draws(self, fit: Fit) -> object:
        """Return the draws of a fit, in the form that suits the model. Refuse another's fit."""

    @abstractmethod
    def density(self) -> Density:
        """Return the log-density, with its starting point."""

    def sampled_density(self) -> Density:
        """Return the same, in coordinates that may suit NUTS better, but move the mode."""
        return self.density()

    @abstractmethod
    def report(self, variables: xr.Dataset) -> xr.Dataset:
        """Add what users read to the variables that the density names."""

    @abstractmethod
    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        """Add the free variables of the PyMC model, without which PyMC draws from their priors."""

    @abstractmethod
    def values(self, variables: xr.Dataset) -> Iterator[Array]:
        """Yield the matrix that the likelihood reads, for each draw in turn."""

    @abstractmethod
    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        """Pick the variables whose chains must have converged."""

    @abstractmethod
    def check(self, variables: xr.Dataset) -> None:
        """Warn of any way in which the model does not suit the record."""
