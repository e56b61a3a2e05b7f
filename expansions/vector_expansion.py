"""The expansion of one vector model to one order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import factorial
from typing import TYPE_CHECKING, Any, overload

import sympy as sp

from expansions.base import BaseExpansion
from expansions.choi.names import expander
from expansions.choi.reference import Reference
from expansions.choi.sheet import Sheet
from expansions.choi.vector.modular import ModularRing
from expansions.choi.vector.notation import VectorNotation
from expansions.choi.vector.printing import vector_document, vector_sheet
from expansions.choi.vector.recursion import checked_order, solve, top_weight
from expansions.choi.vector.verification import checks, transform_check
from expansions.choi.verification import Check
from expansions.errors import ModelError, TooLongError
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion, as_vector
from expansions.symbols import t

if TYPE_CHECKING:
    from expansions.density.vector_callable import VectorLogDensity


class VectorExpansion(BaseExpansion):
    """log p = log|J| - log((2πΔ)^d D)/2 + C^(-1)/Δ + Σ C^(k) Δ^k / k!, with Δ = t - t0.

    The density is expanded in the coordinates u = `transform`(X). J is the determinant of ∂u/∂X
    at the end of the step, and D that of the covariance of u at its start. C^(k) is a polynomial
    of degree 2 * order + 1 - 2k in the moves z1, z2, ... of u. Its coefficients are in the start,
    such as v0 and t0.

    Attributes
    ----------
    model : VectorDiffusion
    order : int

    References
    ----------
    S. Choi (2011), "Closed-Form Likelihood Expansions for Multivariate Time-Inhomogeneous
    Diffusions", Research Paper 2011-26, School of Economics, University of Adelaide.
    """

    def __init__(self, model: VectorDiffusion, order: int = 2) -> None:
        if model.jumps:
            raise ModelError("This model has jumps. Use `expand`.")
        self.model: Any = model
        self.order = checked_order(order, model.dimension)
        self._notation = VectorNotation(model, self.order)

    @property
    def closed_form(self) -> bool:
        """False, since the coefficients are Taylor polynomials."""
        return False

    @property
    def transform(self) -> tuple[sp.Expr, ...]:
        """The coordinates in which the density is expanded."""
        return tuple(map(self.model.in_callers_symbols, self._notation.where.transform))

    @overload
    def lambdify(self) -> VectorLogDensity: ...
    @overload
    def lambdify(self, *, digits: int) -> Callable[..., Any]: ...
    def lambdify(self, *, digits: int | None = None) -> Callable[..., Any]:
        """Return the truncated log density as a function ``logpdf(x, t, x0, t0, **params)``.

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
        self._check_numeric(digits)
        return self._callable(digits)

    def _callable(self, digits: int | None) -> Callable[..., Any]:
        from expansions.density.vector_callable import PreciseVectorLogDensity, VectorLogDensity

        if digits is None:
            return VectorLogDensity(self.model, self.order)
        return PreciseVectorLogDensity(self.model, self.order, digits)

    def _expanded_model(self) -> VectorDiffusion:
        return self._notation.model

    def _coefficient(self, k: int, compact: bool) -> sp.Expr:
        return self._notation.coefficient(k, compact)

    def _definitions(self) -> dict[sp.Expr, sp.Expr]:
        return self._notation.definitions()

    def _log_density(self) -> sp.Expr:
        notation = self._notation
        step, middle = t - notation.t0, (t + notation.t0) / 2
        series = sum(
            notation.coefficient(k, False, middle) * step**k / factorial(max(k, 0))
            for k in range(-1, self.order + 1)
        )
        volume = (2 * sp.pi * step) ** len(notation.moves) * notation.determinant(False, middle)
        series = sp.Add(series).xreplace(notation.move_values())
        return sp.log(notation.where.determinant**2 / volume) / 2 + series

    def _proofs(self) -> list[Check]:
        where, given = self._notation.where, self._notation.model.coefficients
        gaussian = given.gaussian and where.transform == where.states
        first = transform_check(given, where)
        if exact := self._notation.exact:
            with suppress(TooLongError):
                return [first, *checks(exact[1], gaussian=gaussian)]
        ring = ModularRing(where)
        solution = solve(ring, where, ring.jets, self.order)
        scope = ", at a random point modulo the prime 2^61 - 1"
        return [first, *checks(solution, gaussian=gaussian, scope=scope)]

    def _sheet(self, compact: bool | None) -> Sheet:
        return vector_sheet(self._notation, compact)

    def _document(self, compact: bool | None) -> dict[str, Any]:
        return vector_document(self._notation, compact)

    def _reference(self) -> Reference:
        notation, model, where = self._notation, self._notation.model, self._notation.where
        # The numbered terms of a long series stay symbols, since written out they are huge.
        terms = notation.definitions() if notation.has_numbered_terms(None) else {}
        definitions = {} if terms else notation.readable(None)[0]

        def forms(k: int) -> Iterator[tuple[sp.Expr, int]]:
            for compact in [True] * bool(terms) + [False] * notation.can_be_written_out:
                yield notation.coefficient(k, compact), top_weight(self.order) - 2 * k

        steps = list(zip(where.states, notation.starts, model.floors, strict=True))
        plain = zip(steps, notation.moves, where.transform, strict=True)
        minors = (model.covariance[:n, :n].det("laplace") for n in range(1, min(len(steps), 4) + 1))
        note = (
            f"The coefficients are in the coordinates ({', '.join(where.names)}); see `transform`."
        )
        return Reference(
            self.model,
            self.order,
            forms,
            {name.name: name for name in definitions},
            expander(definitions),
            moves={z: z for z in notation.moves},
            in_moves={end: start + z for (end, start, _), z, u in plain if u == end},
            relations=notation.move_values() | terms,
            steps=steps,
            t0=notation.t0,
            positive=list(map(notation.at_start, minors)),
            slope=lambda f, i: f.diff(notation.moves[i]) + where.slope(f, i),
            covariance=notation.at_start(where.covariance),
            note=note * (where.transform != where.states),
        )


class IrreducibleExpansion(VectorExpansion):
    """The vector series for a model of one rate that has no Lamperti transform in closed form.

    Its numerical forms take plain rates, with no axis for the state.
    """

    def __init__(self, model: Diffusion, order: int = 2) -> None:
        super().__init__(as_vector(model), order)
        self.model = model

    def _callable(self, digits: int | None) -> Callable[..., Any]:
        from expansions.density.callable import LogDensity, PreciseLogDensity

        if digits is None:
            return LogDensity(self.model, self.order)
        return PreciseLogDensity(self.model, self.order, digits)
