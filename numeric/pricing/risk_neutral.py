"""A model of one rate with its market price of risk taken off the drift, for `simulate`."""

from dataclasses import replace

import numpy as np

from expansions.models.scalar import Diffusion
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
    root = "" if measure.root is None else f"*sqrt(x - ({measure.root!r}))"
    return f"({measure.unscaled_risk!r}){root}"
