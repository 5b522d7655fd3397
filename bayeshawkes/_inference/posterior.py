"""The contract between a family of models and the one path that fits them all."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
import xarray as xr

from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.identity import Checksums, first_difference, identity_of
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.sampler import Density, sample
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import labelled_totals
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit

DrawsT = TypeVar("DrawsT", bound=Draws)


class Posterior(ABC, Generic[DrawsT]):
    """A likelihood of a record, with the priors and coordinates of its parameters.

    ``variables`` is a dataset like a fit's posterior group.
    """

    record: Series | Pattern
    likelihood: Likelihood
    #: The attribute of a fit's posterior group that holds :attr:`subject`.
    subject_attribute: ClassVar[str] = "subject"

    @property
    @abstractmethod
    def subject(self) -> str:
        """Says what a fit is a fit of. Saved fits hold this text, so its wording must stay."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many numbers are reported for each draw."""

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        """The settings of a fit that the user leaves open."""
        return SamplerDefaults()

    @property
    def pointwise_likelihood(self) -> Likelihood:
        """The same likelihood, in the terms that a fit stores and that LOO leaves out."""
        return self.likelihood

    @property
    def pointwise_terms(self) -> Likelihood:
        """The same again, in any form that is quicker for leaving out the gradient."""
        return self.pointwise_likelihood

    @property
    def unscored_likelihood(self) -> Likelihood | None:
        """Any factor of the likelihood that those terms leave out."""
        return None

    @property
    def totals(self) -> xr.DataArray:
        """The record as coarse counts, to set beside those of replicates. By default, over time."""
        return labelled_totals(cast(Series, self.record))

    @property
    def covariates(self) -> dict[str, Array]:
        """Each covariate within the window, by the name of its coefficient."""
        return {}

    @property
    def multimodal(self) -> bool:
        """Whether a chain that begins far from the start may settle in a false mode."""
        return False

    @property
    def ridged(self) -> bool:
        """Whether it may have a long ridge, which the sampler must learn the shape of."""
        return False

    @property
    def is_compiled(self) -> bool:
        """Whether the sampler runs on :meth:`sampled_density`, and not on a graph of the user's."""
        return type(self).sample is Posterior.sample

    @cached_property
    def identity(self) -> Checksums:
        """Checksums of the data."""
        return identity_of(self.record, self.covariates)

    def signed(self, variables: xr.Dataset) -> xr.Dataset:
        """Mark some variables as a fit of this model to these data."""
        marks = {self.subject_attribute: self.subject, "data_checksums": json.dumps(self.identity)}
        return variables.assign_attrs(marks)

    def check_signature(self, fit: Fit) -> None:
        """Refuse a fit that is marked as another model's, or as one of other data."""
        attrs = posterior_of(fit).attrs
        if (other := attrs.get(self.subject_attribute, self.subject)) != self.subject:
            raise ValueError(
                f"idata is a fit of {other}; but this model is of {self.subject}. Pass the model "
                "that made the fit, or fit this one."
            )
        signature = attrs.get("data_checksums")
        if signature and (differing := first_difference(self.identity, json.loads(signature))):
            raise ValueError(
                f"idata is a fit of other {differing} than this model has. Pass the model that "
                "made the fit, or fit this one."
            )

    def draws(self, fit: Fit) -> DrawsT:
        """Return the draws of a fit, in the form that suits the family. Refuse another's fit."""
        self.check_signature(fit)
        return self._draws(posterior_of(fit))

    def variables(self, fit: Fit) -> xr.Dataset:
        """Return the variables that the parameters are read from. By default, a fit's own."""
        return posterior_of(fit)

    def storable(self, fit: Fit) -> Fit:
        """Return a fit with all that this model needs of it after loading. By default, it has."""
        return fit

    @abstractmethod
    def _draws(self, variables: xr.Dataset) -> DrawsT:
        """Return the draws among some variables."""

    @abstractmethod
    def density(self) -> Density:
        """Return the log-density, with its starting point."""

    def sampled_density(self) -> Density:
        """Return the same, in coordinates that may suit NUTS better, but move the mode."""
        return self.density()

    def sample(self, rng: np.random.Generator, **options: Any) -> dict[str, xr.Dataset]:
        """Run NUTS with nutpie's ``options``, and return the groups."""
        return sample(self.sampled_density(), rng, **options)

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

    def diagnose(self, variables: xr.Dataset) -> None:
        """Warn of any way in which the model does not suit the record. By default, of none."""
