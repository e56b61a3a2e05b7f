"""The expansion of a model with jumps, for one rate or for several states."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from expansions.base import BaseExpansion
from expansions.choi.reference import Reference
from expansions.choi.sheet import Sheet
from expansions.choi.verification import Check
from expansions.errors import ModelError
from expansions.jumps.notation import JumpNotation
from expansions.jumps.orders import checked_jump_order, require_expandable
from expansions.jumps.printing import jump_document, jump_sheet
from expansions.jumps.verification import jump_checks
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion


class JumpExpansion(BaseExpansion):
    """E exp(w (x - x0)) = exp(Δψ) (C^(0) + C^(1) + ... + C^(K)), with Δ = t - t0.

    C^(-1) is ψ, the exponent of the model frozen at the start of the step. exp(Δψ) is the transform
    of a Poisson mixture, which is kept whole. C^(k) is a polynomial in Δ and in the derivatives of
    ψ, of the size Δ^(k - 1/2). For jumps at set times it is that of a step with one of them.

    The paths with no jump are evaluated by Choi's series, which is `diffusion`. So with a rate of
    zero, `lambdify` gives the same numbers as that does.

    Attributes
    ----------
    model : Diffusion or VectorDiffusion
    order : int
    diffusion : Expansion or VectorExpansion
        The expansion of the model without its jumps.
    """

    def __init__(self, model: Diffusion | VectorDiffusion, order: int, diffusion: Any) -> None:
        require_expandable(model, evaluated=False)
        self.model, self.order, self.diffusion = model, checked_jump_order(model, order), diffusion
        self._notation = JumpNotation(model, self.order)

    @property
    def closed_form(self) -> bool:
        """True, since every coefficient is a polynomial in the derivatives of ψ."""
        return True

    def lambdify(self, *, digits: int | None = None) -> Callable[..., Any]:
        """Return the truncated log density as a function ``logpdf(x, t, x0, t0, **params)``.

        Parameters
        ----------
        digits : None
            A model with jumps has no form in mpmath.

        Returns
        -------
        callable
            It works on NumPy arrays, broadcasts, and has ``.gradient(...)``.
        """
        from expansions.jumps.callable import JumpLogDensity

        if digits is not None:
            raise ModelError("With jumps the density is a numerical sum, so it takes no `digits`.")
        self._check_numeric(digits)
        return JumpLogDensity(self.model, self.order)

    def _standalone(self, language: str) -> str:
        raise ModelError(
            "With jumps the density is a sum whose length depends on the step, so it is not "
            "written as a standalone file. Use `lambdify`, or the format json."
        )

    def _coefficient(self, k: int, compact: bool) -> sp.Expr:
        return self._notation.coefficient(k, compact)

    def _definitions(self) -> dict[sp.Expr, sp.Expr]:
        return self._notation.definitions()

    def _log_density(self) -> sp.Expr:
        return self._notation.log_density()

    def _proofs(self) -> list[Check]:
        own = self.diffusion.verify().checks
        between = [Check(c.name, c.ok, f"between jumps, {c.detail}") for c in own]
        return [*jump_checks(self._notation), *between]

    def _reference(self) -> Reference:
        raise ModelError(
            "Your own coefficients are checked only for a model without jumps. Subtract yours "
            "from those of `coefficient`."
        )

    def _sheet(self, compact: bool | None) -> Sheet:
        return jump_sheet(self._notation, compact)

    def _document(self, compact: bool | None) -> dict[str, Any]:
        return jump_document(self._notation, compact)

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self.order, self.diffusion)
