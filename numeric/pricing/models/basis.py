"""The pricing basis, through which a result of any family offers its risk-neutral dynamics."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from numeric.errors import InputError, RatefitWarning
from numeric.pricing.models.dynamics import Dynamics


class Basis(ABC):
    """Risk-neutral dynamics, with the description and the warnings that go with their prices."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics:
        """The risk-neutral dynamics of the rate from the day of pricing."""

    @abstractmethod
    def title(self) -> str:
        """Return the name of the model."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """Return the labelled lines for a summary."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Return the entries for a JSON document."""

    @abstractmethod
    def warnings_to(self, horizon: float) -> Sequence[RatefitWarning]:
        """Return the warnings about prices that reach `horizon` years ahead."""

    def notes(self, horizon: float) -> list[str]:
        """Return the notes about prices that reach `horizon` years ahead."""
        return []

    def later(self, t0: Any, r0: Any) -> "Basis":
        """Return the basis `t0` years from today, given that the short rate is then `r0`."""
        raise InputError(
            "This fit prices on its own last day, so leave out `t0` and `r0`. Scenarios give its "
            "later curves."
        )


@runtime_checkable
class HasBasis(Protocol):
    """A model or a result that holds its own state today and its own market price of risk."""

    def pricing_basis(self) -> Basis:
        """Return the risk-neutral dynamics to price with, and their description."""
