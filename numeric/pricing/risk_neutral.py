"""A model of one rate with its market price of risk taken off the drift, for `simulate`."""

from dataclasses import replace

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.models.lamperti import power_form
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.start import Start
from numeric.processes.process import process_of


def risk_neutral_start(measure: Measure) -> Start:
    """Return the start of `measure` with the drift that prices, in the model's own units."""
    start = measure.start
    if not measure.risk:
        return start
    given = {key: text for key, text in start.model.to_dict().items() if key != "name"}
    if "drift" not in given:
        given["drift"] = f"({given.pop('alpha')})*(({given.pop('beta')}) - x)"
        given["diffusion"] = given.pop("sigma")
    given["drift"] = f"({given['drift']}) - {_price_of_risk(measure)}*({given['diffusion']})"
    model = Diffusion(**given)
    theta = np.array([start.params[name] for name in model.parameters])
    return replace(start, process=process_of(model), theta=theta)


def _price_of_risk(measure: Measure) -> str:
    """Return λ(r) as a formula. With a square-root volatility it is λ√(r - root), in decimals."""
    model, form = measure.start.model, power_form(measure.start.model.coefficients.diffusion)
    if form is not None and form.power == sp.S.Half and not form.base.has(t, side):
        parts = form.x_where_base_is(sp.S.Zero), form.slope
        root, slope = map(float, compiled(parts, (), model.symbols)(measure.start.theta))
        if slope > 0:
            return f"({measure.risk * measure.scale**0.5!r})*sqrt(x - ({root!r}))"
    return f"({measure.risk!r})"
