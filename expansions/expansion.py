"""The expansion of a model of one rate: the centre of the symbolic layer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import factorial
from typing import TYPE_CHECKING, Any, overload

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions import symbols
from expansions.base import BaseExpansion
from expansions.choi.closed_forms import ClosedForm
from expansions.choi.derivation import SERIES_DEGREE, derivation
from expansions.choi.names import expander
from expansions.choi.notation import CoefficientNotation
from expansions.choi.printing import ShortNames, named_shapes, scalar_document, scalar_sheet
from expansions.choi.reference import Reference
from expansions.choi.sheet import Sheet
from expansions.choi.verification import Check, scalar_checks
from expansions.errors import ModelError
from expansions.formulas.pieces import branched
from expansions.models.catalogue import ModelLike, scalar_model
from expansions.symbols import t, x

if TYPE_CHECKING:
    from expansions.density.callable import LogDensity


class Expansion(BaseExpansion):
    """log p = -log σ(x, t) - log(2πΔ)/2 + C^(-1)/Δ + Σ C^(k) Δ^k / k!, with Δ = t - t0.

    The coefficients are functions of y = γ(x, t), y0 = γ(x0, t0) and the end time t. One that has
    no closed form is an integral if the drift is an undefined function, and else a series in
    y - y0. `lambdify` evaluates the exact coefficients in every case.

    Attributes
    ----------
    model : Diffusion
    order : int

    References
    ----------
    S. Rujivan, "Parameter Estimation of the Extended Vasiček Model", equations 9 to 18. It takes
    the method from S. Choi, "Three Essays on Continuous-time Diffusion Models", PhD dissertation,
    University of Wisconsin-Madison, 2005.
    """

    def __init__(self, model: ModelLike, order: int = 2) -> None:
        self.model = scalar_model(model)
        how = derivation(self.model)
        if self.model.jumps:
            raise ModelError("This model has jumps. Use `expand`.")
        if how.form == "irreducible":
            raise ModelError("This model has no Lamperti transform in closed form. Use `expand`.")
        self.order = how.checked(order, symbolic=True)
        self._notation = CoefficientNotation(self.model, how, how.calculus(self.order))

    @property
    def closed_form(self) -> bool:
        """Whether every coefficient is a closed form, and none a series or an integral."""
        notation = self._notation
        if notation.how.form != "series":
            return True
        return isinstance(notation.named, ClosedForm) and notation.is_named(self.order)

    @property
    def transform(self) -> sp.Expr:
        """γ(x, t), the Lamperti transform; an unevaluated integral if it has no closed form."""
        return self.model.in_callers_symbols(self._notation.transform())

    @property
    def unit_drift(self) -> sp.Expr:
        """The drift of y: written in y where it has closed forms, and else in x."""
        return self.model.in_callers_symbols(self._notation.unit_drift(compact=False))

    @overload
    def lambdify(self) -> LogDensity: ...
    @overload
    def lambdify(self, *, digits: int) -> Callable[..., Any]: ...
    def lambdify(self, *, digits: int | None = None) -> Callable[..., Any]:
        """Return the truncated log density as a function ``logpdf(x, t, x0, t0, **params)``.

        Parameters
        ----------
        digits : int, optional
            Work in mpmath to this many digits, on single numbers or decimal strings. The
            global precision of mpmath is neither used nor changed.

        Returns
        -------
        callable
            With no `digits` it works on NumPy arrays, broadcasts, and has ``.gradient(...)``.
        """
        from expansions.density.callable import LogDensity, PreciseLogDensity

        self._check_numeric(digits)
        if digits is None:
            return LogDensity(self.model, self.order)
        return PreciseLogDensity(self.model, self.order, digits)

    def _evaluated_order(self) -> int:
        return self._notation.how.checked(self.order)

    def _coefficient(self, k: int, compact: bool) -> sp.Expr:
        return self._notation.coefficient(k, compact)

    def _definitions(self) -> dict[sp.Expr, sp.Expr]:
        return self._notation.definitions()

    def _log_density(self) -> sp.Expr:
        notation, gamma = self._notation, self._notation.how.transform.gamma
        step, middle = t - notation.t0, (t + notation.t0) / 2
        if gamma is None:
            end, start = notation.move(middle), sp.S.Zero
        else:
            at_start = gamma.xreplace({x: notation.x0, t: notation.t0})
            end, start = notation.shown(gamma, middle), notation.shown(at_start, middle)
        series = sum(
            notation.coefficient(k, False, middle) * step**k / factorial(max(k, 0))
            for k in range(-1, self.order + 1)
        )
        sigma = notation.shown(self.model.coefficients.diffusion, middle)
        scale = sp.log(sigma) + sp.log(2 * sp.pi * step) / 2
        return sp.Add(series).xreplace({notation.y: end, notation.y0: start}) - scale

    def _proofs(self) -> list[Check]:
        return scalar_checks(self._notation)

    def _sheet(self, compact: bool | None) -> Sheet:
        return scalar_sheet(self._notation, compact)

    def _document(self, compact: bool | None) -> dict[str, Any]:
        return scalar_document(self._notation, compact)

    def _reference(self) -> Reference:
        notation, transform = self._notation, self._notation.how.transform
        y, y0, z, x0, t0 = notation.y, notation.y0, notation.z, notation.x0, notation.t0
        definitions = notation.definitions() | ShortNames(notation, every=True).definitions
        definitions |= {name: shape.expression for name, shape in named_shapes(notation).items()}
        definitions = {name: notation.shown(branched(e)) for name, e in definitions.items()}
        taylor, sigma = notation.taylor_names(), self.model.diffusion
        uses = sp.Tuple(self.model.drift, sigma).atoms(AppliedUndef)
        of_time = (use for use in uses if not use.has(x))
        short_names = {name.name: name for name in (*definitions, *taylor, *of_time)}

        def written_out(formula: sp.Expr) -> sp.Expr:
            used = {m: notation.generator(i, False, t) for m, i in taylor.items() if formula.has(m)}
            formula = expander(definitions | used)(formula).xreplace({z: y - y0})
            if transform.inverse is None:
                return formula
            start = transform.inverse.xreplace({symbols.y: y0, t: t0})
            return notation.shown(notation.at(formula, y).subs(x0, notation.shown(start, t0)))

        def forms(k: int) -> Iterator[tuple[sp.Expr, int | None]]:
            if not notation.is_series(k):
                yield notation.coefficient(k, compact=False), None
            if is_integral := notation.named and notation.is_named(k) and not closed:
                yield written_out(notation.coefficient(k, compact=True)), None
            if is_integral or notation.is_series(k):
                degree = SERIES_DEGREE + 2 * (self.order - k)
                yield notation.expression(notation.polynomials[k], compact=False), degree

        closed = isinstance(notation.named, ClosedForm)
        relations = {y: y0 + notation.move()}
        if transform.gamma is not None:
            relations = {y: notation.transform(), y0: notation.transform(x0, t0)}
        return Reference(
            self.model,
            self.order,
            forms,
            short_names | ({} if "r0" in self.model.parameters else {"r0": x0}),
            written_out,
            moves={z: y - y0},
            in_moves={y: y0 + z},
            relations=relations,
            steps=[(x, x0, self.model.floor)],
            t0=t0,
            positive=[sigma, sigma.subs({x: x0, t: t0})],
            slope=lambda f, _: f.diff(y) + sigma * f.diff(x),
            covariance=sp.eye(1),
        )
