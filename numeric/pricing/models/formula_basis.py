"""The pricing basis of any model whose short rate is a formula in its state."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.arguments import finite_number
from expansions.errors import ModelError
from expansions.formulas.inputs import Formula
from expansions.formulas.pieces import branched
from numeric.errors import InputError, RatefitWarning
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.dynamics import Dynamics, Equation
from numeric.pricing.models.factors import FactorFormulas
from numeric.pricing.models.gaussian_on_curve import OnCurve
from numeric.pricing.models.linear_factors import LinearFactors, ShiftedFactors
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.rate_formula import PHI, RateFormula, linear_parts
from numeric.pricing.models.square_root import ShiftedFormulas
from numeric.pricing.models.start import Start
from numeric.pricing.models.units import state_fit_warnings
from numeric.pricing.units import scale_of


@dataclass(frozen=True, eq=False)
class FormulaBasis(Basis):
    """The model of `measure` with the short `rate`, on today's `curve` or on its own.

    `values` holds the parameters that only the rate has. `measure.start.r0` is the state today.
    """

    measure: Measure
    rate: Formula
    curve: Curve | None = None
    values: dict[str, float] = field(default_factory=dict)
    name: str = ""

    @property
    def start(self) -> Start:
        return self.measure.start

    @property
    def params(self) -> dict[str, float]:
        """All the parameters, by name."""
        return self.start.params | self.values

    @cached_property
    def formula(self) -> RateFormula:
        """The rate as numbers."""
        start, params = self.start, self.params
        symbols, theta = tuple(map(sp.Symbol, params)), np.array([*params.values()])
        parts = start.process.states, symbols, theta, self.measure.scale, start.t0, self.curve
        return RateFormula(_branched(self.rate.expression), self.rate.shown, *parts)

    @cached_property
    def own_factors(self) -> LinearFactors | None:
        """The term structure with φ = 0, if the model is Gaussian and the rate linear."""
        process, formula = self.start.process, self.formula
        is_gaussian = process.is_gaussian and np.isinf(process.floors).all()
        if not (is_gaussian and linear_parts(formula.formula, process.states)):
            return None
        return LinearFactors(
            process, np.ravel(self.start.rate()), formula, self.measure.breaks, self.measure.risk
        )

    @cached_property
    def is_shifted(self) -> bool:
        """Whether the rate is one state plus φ, so that the state's own formulas serve."""
        process = self.start.process
        return bool(
            process.scalar and self.curve and self.rate.expression == process.states[0] + PHI
        )

    @cached_property
    def dynamics(self) -> Dynamics:
        start, curve, formula = self.start, self.curve, self.formula
        state = np.ravel(start.rate())
        r0 = np.asarray(
            curve.short_rate
            if curve
            else formula.scale * formula.at((formula.formula,), state, 0.0, 0.0)[0]
        )
        if curve and self.is_shifted and (gaussian := self.measure.gaussian):
            rate = OnCurve(gaussian, curve)
            return Dynamics(r0, Equation(rate.motion, rate.breaks), rate)
        equation = None
        if start.process.scalar:
            own = replace(
                self.measure, scale=1.0, risk=self.measure.unscaled_risk
            ).dynamics.equation
            assert own is not None
            equation = replace(own, breaks=self.measure.breaks, rate=formula, state=float(state[0]))
        if factors := self.own_factors:
            return Dynamics(
                r0, equation, FactorFormulas(ShiftedFactors(factors, curve) if curve else factors)
            )
        if curve and self.is_shifted and (plain := self.measure.dynamics).formulas:
            return Dynamics(r0, equation, ShiftedFormulas(plain.formulas, plain.r0, curve))
        if curve and equation is None:
            raise ModelError(
                "A model of several states goes on today's curve only if it is linear and "
                "Gaussian, and the rate is linear in the states and phi. Any other needs one "
                "state, typed as a Diffusion."
            )
        return Dynamics(r0, equation, None)

    def later(self, t0: Any, r0: Any) -> Basis:
        raise InputError(
            "This model prices today, so leave out `t0` and `r0`. Scenarios give its later curves."
        )

    def title(self) -> str:
        model = self.start.process.model
        label = "Short rate" if "r" in self.start.process.names else "r"
        rate = f"{label} = {self.rate.shown}" + " on today's curve" * bool(self.curve)
        return self.name or f"{rate}, where {model.equation}"

    def facts(self) -> dict[str, Any]:
        start, measure = self.start, self.measure
        facts = measure.model_facts(self.params)
        if start.fit is None and not start.t0:
            del facts["Priced at"]
        state = zip(start.process.names, np.ravel(start.rate()), strict=True)
        filtered = " (filtered)" * bool(start.last)
        facts["State today"] = (
            ", ".join(f"{name} = {value:.6g}" for name, value in state) + filtered
        )
        facts["Short rate"] = float(self.dynamics.r0)
        if self.curve:
            return facts | {"Curve": self.curve.source, "Market price of risk": "in the curve"}
        return facts | {"Market price of risk": f"{measure.risk:g}"}

    def notes(self, horizon: float) -> list[str]:
        if self.curve is None:
            return self.measure.notes(horizon)
        return (
            []
            if self.start.fit is None
            else self.measure.carried(horizon, self.start.process.slope)
        )

    def fields(self) -> dict[str, Any]:
        return {
            **self.measure.model_fields(self.params),
            "rate": self.rate.text,
            "state": self.start.rate(),
            "r0": self.dynamics.r0,
            "market_price_of_risk": None if self.curve else self.measure.risk,
            **({"curve": self.curve.table()} if self.curve else {}),
        }

    def warnings_to(self, horizon: float) -> Sequence[RatefitWarning]:
        # On a curve, φ takes up any trend in the level of a Gaussian model.
        own = self.measure.warnings_to(
            horizon, level=not (self.curve and self.start.process.is_gaussian)
        )
        found = [*own, *(self.curve.warnings_to(horizon) if self.curve else [])]
        return list({str(warning): warning for warning in found}.values())


def filtered_basis(start: Start, units: str | None, risk: Any) -> Measure | FormulaBasis:
    """Return the basis of a fit by a filter, whose rate is its first column without the noise."""
    assert start.fit is not None and start.last is not None
    process, observed = start.process, start.last.observed
    if process.scalar and observed.observe[0] == process.states[0]:
        return Measure.of(start, units, risk)
    warnings = state_fit_warnings(start, units)
    measure = Measure(
        start, scale_of(units), finite_number(risk, "`market_price_of_risk`"), warnings
    )
    rate = observed.model.formulas[-2 * len(observed.observe)]
    named = dict(zip(observed.model.parameters, start.last.theta.tolist(), strict=True))
    own = {name: named[name] for name in rate.parameters if name not in start.params}
    return FormulaBasis(measure, rate, None, own)


_branched = lru_cache(maxsize=128)(branched)
