"""From a model of the real world to the dynamics that price: units and the price of risk.

The drift that prices is the model's drift minus λ(r) times its volatility. λ(r) is the constant
λ, except with a square-root volatility, where λ sqrt(r - floor) keeps the drift linear.
Jumps carry no premium: their rate and their sizes stay as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from expansions.arguments import finite_number
from expansions.codegen import compiled
from expansions.errors import ModelError
from expansions.formulas.shapes import beyond_the_sample
from expansions.models.lamperti import power_form
from expansions.symbols import side, t, x
from numeric.errors import InputError, RatefitWarning
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.dynamics import Dynamics, Equation, Formulas
from numeric.pricing.models.jumps import RateJumps
from numeric.pricing.models.linear import Linear
from numeric.pricing.models.square_root import SquareRoot
from numeric.pricing.models.start import Start
from numeric.pricing.models.units import time_warnings, unit_warnings
from numeric.pricing.units import scale_of
from numeric.processes.jumps import set_jump_notes


@dataclass(frozen=True)
class Measure(Basis):
    """A start in known units, with a market price of risk. `scale` turns its rates to decimals."""

    start: Start
    scale: float
    risk: float
    warnings: list[RatefitWarning]

    @classmethod
    def of(cls, start: Start, units: str | None, risk: Any) -> "Measure":
        inherited = [] if start.fit is None else start.fit.warnings
        found = [*inherited, *unit_warnings(start, units), *time_warnings(start)]
        return cls(start, scale_of(units), finite_number(risk, "`market_price_of_risk`"), found)

    @cached_property
    def dynamics(self) -> Dynamics:
        r0, floor = self.start.rate(), self._floor
        if floor is not None and r0.min() < floor:
            raise InputError(f"This model needs an `r0` of at least {floor:g}.")
        formulas = self.gaussian or self._square_root()
        floor = floor and self.scale * floor
        jumps = RateJumps(self.start, self.scale, self._lowest) if self.start.model.jumps else None
        process = self.start.process
        is_stepwise = not any(
            f.has(t) for f in (*process.drift, *process.volatility, *process.jump_formulas)
        )
        equation = Equation(self._motion, self.breaks, floor, jumps, is_stepwise)
        return Dynamics(self.scale * r0, equation, formulas)

    @cached_property
    def gaussian(self) -> Linear | None:
        """The exact prices of a model whose rate is normal."""
        process = self.start.process
        if not (process.is_gaussian and process.affine_law):
            return None
        coefficients = self.start.model.coefficients
        assert coefficients.line is not None
        stepwise = not (coefficients.line[1].has(t, side) or coefficients.diffusion.has(t))
        return Linear(self._line, self.breaks, not process.model.varies_in_time, stepwise)

    def _line(self, times: np.ndarray) -> np.ndarray:
        """Return the speed, the intercept and the volatility of a Gaussian model."""
        model = self.start.model
        assert model.coefficients.line is not None
        parts = *model.coefficients.line, model.coefficients.diffusion
        formulas = compiled(parts, (t,), model.symbols)
        intercept, speed, sigma = formulas(self.start.theta, self.start.t0 + times)
        return np.array([speed, self.scale * (intercept - self.risk * sigma), self.scale * sigma])

    @cached_property
    def root(self) -> float | None:
        """The rate at which a square-root volatility vanishes; None for any other volatility."""
        model = self.start.model
        form = power_form(model.coefficients.diffusion)
        if form is None or form.power != sp.S.Half or form.base.has(t, side):
            return None
        parts = form.x_where_base_is(sp.S.Zero), form.slope
        root, slope = compiled(parts, (), model.symbols)(self.start.theta)
        return float(root) if slope > 0 else None

    @property
    def unscaled_risk(self) -> float:
        """The price of risk that gives the same drift to a rate in the model's own units."""
        return self.risk if self.root is None else self.risk * self.scale**0.5

    @cached_property
    def _floor(self) -> float | None:
        """The lowest rate, in the model's own units."""
        floors = [floor for floor in (self.root, self.start.model.floor) if floor is not None]
        return max(map(float, floors), default=None)

    @cached_property
    def _lowest(self) -> float:
        """A rate just above the floor, where logs and roots have a value."""
        return -np.inf if self._floor is None else self._floor + 1e-15 * abs(self._floor) + 1e-300

    def _square_root(self) -> Formulas | None:
        model = self.start.model
        varies = sp.Tuple(model.coefficients.drift, model.coefficients.diffusion).has(t, side)
        if (
            self.root is None
            or varies
            or not (model.coefficients.line and self.start.process.affine_law)
        ):
            return None
        # Two points determine a linear drift and a square-root volatility.
        floor = self.scale * self.root
        (intercept, further), (_, sigma) = self._motion(floor + np.array([0.0, 1.0]), 0.0, 0.0)
        # At αβ = 0 the drift just above the floor may round to either side.
        if not (intercept > -1e-14 and sigma > 0):
            raise ModelError(
                "A square-root model needs a positive volatility and a positive drift at zero "
                "or none, such as αβ ≥ 0."
            )
        return SquareRoot(intercept - further, max(intercept, 0), sigma, floor)

    def _motion(self, rate: np.ndarray, time: float, inside: float) -> np.ndarray:
        model, t0 = self.start.model, self.start.t0
        formulas = compiled(
            (model.coefficients.drift, model.coefficients.diffusion), (x, t, side), model.symbols
        )
        state = np.maximum(rate / self.scale, self._lowest)
        motion = self.scale * formulas(self.start.theta, state, t0 + time, t0 + inside)
        if self.risk:
            form = 1 if self.root is None else np.sqrt(self.scale * (state - self.root))
            motion[0] -= self.risk * form * motion[1]
        return motion

    def breaks(self, horizon: float) -> np.ndarray:
        """Return the times from today, before `horizon`, at which a coefficient has a break."""
        t0 = self.start.t0
        times = self.start.process.breaks.between(self.start.theta, t0, t0 + horizon) - t0
        return times[times < horizon]

    def warnings_to(self, horizon: float, *, level: bool = True) -> list[RatefitWarning]:
        fit, t0 = self.start.fit, self.start.t0
        if fit is None:
            return self.warnings
        return [*self.warnings, *fit.extrapolation_warnings(t0 + horizon, level=level)]

    def title(self) -> str:
        model = self.start.model
        return f"{model.name}: {model.equation}" if model.name else model.equation

    def facts(self) -> dict[str, Any]:
        form = {None: "λ", 0.0: "λ√r"}.get(self.root, "λ√(r + shift)")
        risk = f"λ = {self.risk:g}, so {form} times the volatility is taken off the drift"
        return {
            **self.model_facts(self.start.params),
            "Short rate": float(self.dynamics.r0),
            "Market price of risk": risk if self.risk else "0",
        }

    def model_facts(self, params: Mapping[str, float]) -> dict[str, Any]:
        start = self.start
        facts = {
            "Parameters": ", ".join(f"{name} = {value:.6g}" for name, value in params.items())
            or None,
            "Fitted to": start.fit and start.fit.sample.description,
            "Units": "the model is in percent; all below is in decimals"
            if self.scale != 1
            else None,
            "Priced at": start.when,
        }
        return {label: value for label, value in facts.items() if value is not None}

    def notes(self, horizon: float) -> list[str]:
        notes = self.carried(horizon, sp.Tuple(*self.start.process.drift))
        if not self.risk:
            notes.append(
                "The market price of risk is 0, so the model's drift is taken as risk-neutral. "
                "A fit describes the real world: these yields hold no term premium. A negative "
                "market price of risk adds one."
            )
        if self.start.process.jumps:
            notes.append(
                "Jump risk carries no premium: the jumps keep the model's rate and sizes, whatever "
                "the market price of risk."
            )
        return notes + set_jump_notes(self.start.process, self.start.t0, self.start.t0 + horizon)

    def carried(self, horizon: float, drift: sp.Basic) -> list[str]:
        """Return the note for a model whose volatility, jumps or `drift` depend on time."""
        formulas = drift, self.start.process.covariance, *self.start.process.jump_formulas
        if not sp.Tuple(*formulas).has(t, side):
            return []
        return [
            f"The model varies with time. Its formulas are carried forward from {self.start.when} "
            f"for {horizon:g} years, trends included.",
            *beyond_the_sample(self.start.process.model.shapes.values()),
        ]

    def fields(self) -> dict[str, Any]:
        return {
            **self.model_fields(self.start.params),
            "r0": self.dynamics.r0,
            "market_price_of_risk": self.risk,
        }

    def model_fields(self, params: Mapping[str, float]) -> dict[str, Any]:
        start = self.start
        return {
            "model": start.process.model.to_dict(),
            "params": params,
            "model_units": "decimal" if self.scale == 1 else "percent",
            "t0": start.t0,
            "date": start.date,
        }
