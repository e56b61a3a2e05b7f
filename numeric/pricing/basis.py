"""What prices rest on, and how a result of any family says that it can be priced."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from numeric.errors import InputError, RatefitWarning
from numeric.pricing.dynamics import Dynamics


class Basis(ABC):
    """Risk-neutral dynamics, with the words and the warnings that go with their prices."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics:
        """How the rate moves from the day of pricing."""

    @abstractmethod
    def title(self) -> str:
        """The name of the model."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """Labelled lines for a summary."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Entries for a JSON document."""

    @abstractmethod
    def warnings_to(self, horizon: float) -> Sequence[RatefitWarning]:
        """The warnings about prices that reach `horizon` years ahead."""

    def notes(self, horizon: float) -> list[str]:
        """Sentences about such prices."""
        return []

    def later(self, t0: Any, r0: Any) -> "Basis":
        """The same model `t0` years from today, if the short rate is then `r0`."""
        raise InputError(
            "This fit prices on its own last day, so leave out `t0` and `r0`. Scenarios give its "
            "later curves."
        )


@runtime_checkable
class HasBasis(Protocol):
    """A model or a result that holds its own state today and its own market price of risk."""

    def pricing_basis(self) -> Basis:
        """What its prices rest on."""
