"""The expansion of one model to one order: the centre of the symbolic layer."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import factorial
from typing import TYPE_CHECKING, Any, overload

import sympy as sp

from expansions.base import BaseExpansion
from expansions.choi.derivation import derivation
from expansions.choi.notation import CoefficientNotation
from expansions.choi.verification import Verification, verify
from expansions.errors import ModelError
from expansions.models.catalogue import ModelLike, scalar_model
from expansions.models.values import require_formulas
from expansions.symbols import t, x

if TYPE_CHECKING:
    from expansions.density.callable import LogDensity

MAX_DIGITS = 10_000


class Expansion(BaseExpansion):
    """log p = -log σ(x, t) - log(2πΔ)/2 + C^(-1)/Δ + Σ C^(k) Δ^k / k!, with Δ = t - t0.

    The coefficients are functions of y = γ(x, t), y0 = γ(x0, t0) and the end time t.

    Attributes
    ----------
    model : Diffusion
    order : int
    closed_form : bool
        Whether `coefficient` gives closed forms. If not, it gives series in y - y0, while
        `lambdify` integrates the exact coefficients numerically.

    References
    ----------
    S. Rujivan, "Parameter Estimation of the Extended Vasiček Model", equations 9 to 18. It takes
    the method from S. Choi, "Three Essays on Continuous-time Diffusion Models", PhD dissertation,
    University of Wisconsin-Madison, 2005.
    """

    def __init__(self, model: ModelLike, order: int = 2) -> None:
        self.model = scalar_model(model)
        self._how = derivation(self.model)
        if self._how.form == "irreducible":
            raise ModelError("This model has no Lamperti transform in closed form. Use `expand`.")
        self.order = self._how.checked(order, symbolic=True)
        self.closed_form = self._how.form != "series"
        self._calculus = self._how.calculus(self.order)
        self._notation = CoefficientNotation(self.model, self._how, self._calculus)

    @cached_property
    def _polynomials(self) -> dict[int, Any]:
        return dict(self._calculus.coefficients)

    @property
    def transform(self) -> sp.Expr:
        """γ(x, t), the Lamperti transform; an unevaluated integral if it has no closed form."""
        gamma = self._how.transform.gamma
        return (
            sp.Integral(1 / self.model.diffusion, x)
            if gamma is None
            else self._notation.shown(gamma)
        )

    @property
    def unit_drift(self) -> sp.Expr:
        """The drift of y: written in y for a closed form, else in x."""
        return self._notation.unit_drift(compact=False)

    def coefficient(self, k: int, *, compact: bool = False) -> sp.Expr:
        """C^(k) as a SymPy expression in y, y0 and t.

        Parameters
        ----------
        k : int
            From -1 to the order.
        compact : bool
            Write it in the unit drift's coefficients, a and b for a drift a - b*y, and their
            derivatives, instead of the model's own parameters and functions.
        """
        if k not in range(-1, self.order + 1):
            raise ModelError(f"This expansion has the coefficients -1 to {self.order}, not {k}.")
        if k == -1:
            return -((self._notation.y - self._notation.y0) ** 2) / 2
        return self._notation.expression(self._polynomials[k], compact)

    def log_density(self) -> sp.Expr:
        """The whole truncated series as a SymPy expression in x, t, x0 and t0.

        With piecewise coefficients it holds on steps that span no break.
        """
        names, gamma = self._notation, self._how.transform.gamma
        step, middle = t - names.t0, (t + names.t0) / 2
        if gamma is None:
            state = sp.Dummy("u")
            slope = names.shown(1 / self.model.coefficients.diffusion, middle).xreplace({x: state})
            end, start = sp.Integral(slope, (state, names.x0, x)), sp.S.Zero
        else:
            end, start = (
                names.shown(g, middle) for g in (gamma, gamma.xreplace({x: names.x0, t: names.t0}))
            )
        series = self.coefficient(-1) / step + sum(
            names.expression(self._polynomials[k], False, middle) * step**k / factorial(k)
            for k in range(self.order + 1)
        )
        scale = (
            sp.log(names.shown(self.model.coefficients.diffusion, middle))
            + sp.log(2 * sp.pi * step) / 2
        )
        return series.xreplace({names.y: end, names.y0: start}) - scale

    def verify(self) -> Verification:
        """Prove the coefficients, in exact arithmetic.

        The series is put into the forward and the backward Kolmogorov equation and, where the
        law is Gaussian, compared with the series of that law.

        Returns
        -------
        Verification
            ``.ok`` tells whether every check holds.
        """
        return verify(self.model, self._how, self._calculus, self._polynomials)

    @overload
    def lambdify(self) -> LogDensity: ...
    @overload
    def lambdify(self, *, digits: int) -> Callable[..., Any]: ...
    def lambdify(self, *, digits: int | None = None) -> Callable[..., Any]:
        """The truncated log density as a function ``logpdf(x, t, x0, t0, **params)``.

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

        require_formulas(self.model)
        self._how.checked(self.order)
        if digits is None:
            return LogDensity(self.model, self.order)
        if digits not in range(1, MAX_DIGITS + 1):
            raise ModelError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits}.")
        return PreciseLogDensity(self.model, self.order, digits)

    def render(self, format: str = "text", *, compact: bool | None = None) -> str:
        """The expansion, written down.

        Parameters
        ----------
        format : {"text", "latex", "json", "python"}
            "python" is a standalone NumPy module.
        compact : bool, optional
            As in `coefficient`. By default, short closed forms in a model's own parameters are
            written out and the rest are compact.
        """
        if format in ("python", "c", "r", "matlab"):
            from expansions.density.standalone import standalone_file

            return standalone_file(self.model, self._how.checked(self.order), format)
        from expansions.choi.printing import render

        return render(self, self._notation, self._polynomials, format, compact)
