"""What every model that a user holds can do, whatever its likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import cloudpickle

from bayeshawkes._checks import warn
from bayeshawkes._curves.description import indescribable_priors
from bayeshawkes._curves.part import Part
from bayeshawkes._inference.fitting import fit
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.printing import Rows, laid_out
from bayeshawkes._models.storage import write
from bayeshawkes._records.description import Arrays, describe_record
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._typing import Fit, Seed

if TYPE_CHECKING:
    import pymc as pm

Inside = TypeVar("Inside", bound=Posterior)


class Front(ABC, Generic[Inside]):
    """A thin face on a posterior. A subclass builds that, and describes itself in plain values."""

    _posterior: Inside
    #: Priors that a saved file could not hold.
    _lost_priors: tuple[str, ...] = ()
    #: Why each argument was chosen, if the data chose it.
    _reasons: Mapping[str, str] = {}

    @property
    @abstractmethod
    def data(self) -> Any:
        """The record."""

    @cached_property
    def pymc_model(self) -> "pm.Model":
        """The same model as a ``pm.Model``, to inspect, extend or pass to ``pm.sample``."""
        self._check_priors()
        model = self._graph()
        self._pymc_names = set(model.named_vars)
        return model

    def save(self, path: Any, idata: Fit) -> None:
        """Write the data, this model and its fit to one netCDF file, for :func:`load` or ArviZ."""
        self._posterior.draws(idata)
        arrays: Arrays = {}
        record = self._posterior.record
        data = (
            record.describe(arrays)
            if isinstance(record, Pattern)
            else describe_record(record, arrays)
        )
        write(path, {"data": data, "model": self._describe(arrays)}, arrays, idata)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out a PyMC model that can be built again. One that cannot needs cloudpickle."""
        state = vars(self).copy()
        graph = state.pop("pymc_model", None)
        return state | {"pymc_model": cloudpickle.dumps(graph)} if self._is_extended() else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "pymc_model" in state:
            vars(self)["pymc_model"] = cloudpickle.loads(state["pymc_model"])

    @abstractmethod
    def _describe(self, arrays: Arrays) -> dict[str, Any]:
        """Return what JSON can hold of the model, defaults resolved; add the rest to ``arrays``."""

    @classmethod
    @abstractmethod
    def _rebuild(
        cls, record: Any, spec: dict[str, Any], arrays: Arrays, kernel: type[Kernel] | None
    ) -> Self:
        """Undo :meth:`_describe`. A user's ``kernel`` is not in the description."""

    def _priors_as_text(self, parts: list[Part]) -> list[str]:
        """Return the priors that a file cannot hold, and warn of any that this model still has."""
        if lost := indescribable_priors(parts):
            warn(
                f"The prior {lost[0]} is saved as text only. The loaded model will use the saved "
                "draws in full, but cannot be fitted again."
            )
        return [*self._lost_priors, *lost]

    def _printed(self, title: str, rows: Rows) -> str:
        lost = [("fitted as", prior) for prior in self._lost_priors]
        return laid_out(title, [("data", repr(self.data)), *rows, *lost], self._reasons)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _graph(self) -> "pm.Model":
        from bayeshawkes._pymc.graph import build

        return build(self._posterior)

    def _fit(self, seed: Seed, **options: Any) -> Fit:
        self._check_unchanged()
        return fit(self._posterior, seed, **options)

    def _is_extended(self) -> bool:
        return "pymc_model" in vars(self) and set(self.pymc_model.named_vars) != self._pymc_names

    def _check_unchanged(self) -> None:
        self._check_priors()
        if self._is_extended():
            raise ValueError(
                "pymc_model has been extended, and this method would ignore the additions; "
                "use pm.sample(model=model.pymc_model), or build the model again."
            )

    def _check_priors(self) -> None:
        if self._lost_priors:
            raise ValueError(
                f"The prior {self._lost_priors[0]} was saved as text only; build the Model again "
                "from model.data."
            )
