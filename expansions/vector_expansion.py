"""The expansion of one vector model to one order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import factorial
from typing import TYPE_CHECKING, Any, overload

import sympy as sp

from expansions.base import BaseExpansion
from expansions.choi.vector.modular import ModularRing
from expansions.choi.vector.notation import VectorNotation
from expansions.choi.vector.rational import TooLargeError
from expansions.choi.vector.recursion import checked_order, solve
from expansions.choi.vector.verification import checks, transform_check
from expansions.choi.verification import Verification
from expansions.errors import ModelError
from expansions.expansion import MAX_DIGITS
from expansions.models.scalar import Diffusion
from expansions.models.values import require_formulas
from expansions.models.vector import VectorDiffusion, as_vector
from expansions.symbols import t

if TYPE_CHECKING:
    from expansions.density.vector_callable import VectorLogDensity


class VectorExpansion(BaseExpansion):
    """log p = log|J| - log((2πΔ)^d D)/2 + C^(-1)/Δ + Σ C^(k) Δ^k / k!, with Δ = t - t0.

    The density is expanded in the coordinates u = `transform`(X). J is the determinant of ∂u/∂X
    at the end of the step, and D that of the covariance of u at its start. C^(k) is a polynomial
    of degree 2 * order + 1 - 2k in the moves z = u - u0, with coefficients at the start.

    Attributes
    ----------
    model : VectorDiffusion
    order : int
    closed_form : bool
        False, since the coefficients are Taylor polynomials.

    References
    ----------
    S. Choi (2011), "Closed-Form Likelihood Expansions for Multivariate Time-Inhomogeneous
    Diffusions", Research Paper 2011-26, School of Economics, University of Adelaide.
    """

    closed_form = False

    def __init__(self, model: VectorDiffusion, order: int = 2) -> None:
        self.model: Any = model
        self._vector, self.order = model, checked_order(order, model.dimension)
        self._notation = VectorNotation(model, self.order)

    @property
    def transform(self) -> tuple[sp.Expr, ...]:
        """The coordinates in which the density is expanded."""
        return self._notation.where.transform

    @property
    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """What the names in a compact coefficient stand for, each in terms of earlier ones."""
        return self._notation.definitions()

    def coefficient(self, k: int, *, compact: bool = False) -> sp.Expr:
        """C^(k) as a SymPy expression in the moves z1, z2, ... and the start, such as v0 and t0.

        Parameters
        ----------
        k : int
            From -1 to the order.
        compact : bool
            Write it in the names of `definitions` instead of the model's parameters.
        """
        if k not in range(-1, self.order + 1):
            raise ModelError(f"This expansion has the coefficients -1 to {self.order}, not {k}.")
        return self._notation.coefficient(k, compact)

    def log_density(self) -> sp.Expr:
        """The whole truncated series as a SymPy expression in the end and the start of a step.

        With piecewise coefficients it holds on steps that span no break.
        """
        names = self._notation
        step, middle = t - names.t0, (t + names.t0) / 2
        series = sum(
            names.coefficient(k, False, middle) * step**k / factorial(max(k, 0))
            for k in range(-1, self.order + 1)
        )
        moves = {z: u - names.at_start(u) for z, u in zip(names.moves, self.transform, strict=True)}
        volume = (2 * sp.pi * step) ** self._vector.dimension * names.determinant(False, middle)
        return sp.log(names.where.determinant**2 / volume) / 2 + sp.Add(series).xreplace(moves)

    def verify(self) -> Verification:
        """Prove the coefficients, in exact arithmetic.

        The series is put into the forward and the backward Kolmogorov equation and, where the
        law is Gaussian, compared with the series of that law. Where the formulas are too long,
        the same is done at a random point modulo a prime, and the report says so.

        Returns
        -------
        Verification
            ``.ok`` tells whether every check holds.
        """
        where = self._notation.where
        gaussian = self._vector.coefficients.gaussian and where.transform == where.states
        first = transform_check(self._vector.coefficients, where)
        if exact := self._notation.exact:
            with suppress(TooLargeError):
                return Verification((first, *checks(exact[1], gaussian=gaussian)))
        ring = ModularRing(where)
        solution = solve(ring, where, ring.jets, self.order)
        scope = ", at a random point modulo the prime 2^61 - 1"
        return Verification((first, *checks(solution, gaussian=gaussian, scope=scope)))

    @overload
    def lambdify(self) -> VectorLogDensity: ...
    @overload
    def lambdify(self, *, digits: int) -> Callable[..., Any]: ...
    def lambdify(self, *, digits: int | None = None) -> Callable[..., Any]:
        """The truncated log density as a function ``logpdf(x, t, x0, t0, **params)``.

        The state is the last axis of `x` and `x0`.

        Parameters
        ----------
        digits : int, optional
            Work in mpmath to this many digits, on one step of numbers or decimal strings.

        Returns
        -------
        callable
            With no `digits` it works on NumPy arrays, broadcasts, and has ``.gradient(...)``.
        """
        require_formulas(self._vector)
        if digits is not None and digits not in range(1, MAX_DIGITS + 1):
            raise ModelError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits}.")
        return self._log_density(digits)

    def _log_density(self, digits: int | None) -> Callable[..., Any]:
        from expansions.density.vector_callable import PreciseVectorLogDensity, VectorLogDensity

        if digits is None:
            return VectorLogDensity(self.model, self.order)
        return PreciseVectorLogDensity(self.model, self.order, digits)

    def render(self, format: str = "text", *, compact: bool | None = None) -> str:
        """The expansion, written down.

        Parameters
        ----------
        format : {"text", "latex", "json", "python"}
            "python" is a standalone NumPy module.
        compact : bool, optional
            As in `coefficient`. By default a short series is written out and a long one compact.
        """
        if format in ("python", "c", "r", "matlab"):
            from expansions.density.standalone import standalone_file

            require_formulas(self.model)
            return standalone_file(self.model, self.order, format)
        from expansions.choi.vector.printing import render

        return render(self._vector, self.order, self._notation, format, compact)


class IrreducibleExpansion(VectorExpansion):
    """The same series for a model of one rate that has no Lamperti transform in closed form.

    Its numerical forms take plain rates, with no axis for the state.
    """

    def __init__(self, model: Diffusion, order: int = 2) -> None:
        super().__init__(as_vector(model), order)
        self.model = model

    def _log_density(self, digits: int | None) -> Callable[..., Any]:
        from expansions.density.callable import LogDensity, PreciseLogDensity

        if digits is None:
            return LogDensity(self.model, self.order)
        return PreciseLogDensity(self.model, self.order, digits)
