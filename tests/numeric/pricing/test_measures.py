import numpy as np
import pytest

import expansions
import numeric
from numeric import InputError, simulate_ahead

NEUTRAL = {"measure": "risk-neutral"}
PARAMS = {"alpha": 0.5, "beta": 0.05, "sigma": 0.1}
ON_CURVE = numeric.hull_white(alpha=0.1, sigma=0.01, maturities=[10], zero_rates=[0.04])


@pytest.mark.parametrize(
    ("model", "scale", "speed", "pull"),
    [
        ("vasicek", 1, 0.5, 0.025 + 0.4 * 0.1),
        ("cir", 1, 0.5 - 0.4 * 0.1, 0.025),
        (expansions.Diffusion("alpha*(100*beta - x)", "10*sigma*sqrt(x)"), 100, 0.46, 0.025),
    ],
)
def test_the_price_of_risk_moves_the_mean(model, scale, speed, pull):
    terms = {"x0": 0.03 * scale, "horizon": 4, "step": 4, "paths": 40_000, "seed": 1}
    units = "percent" if scale == 100 else "decimal"
    paths = simulate_ahead(
        model, PARAMS, **terms, **NEUTRAL, market_price_of_risk=-0.4, units=units
    )
    last, mean = paths.iloc[-1] / scale, pull / speed + (0.03 - pull / speed) * np.exp(-4 * speed)
    assert abs(last.mean() - mean) < 3.5 * last.sem() < 0.02 * mean
    assert paths.attrs == NEUTRAL | {"market_price_of_risk": -0.4}


def test_a_model_on_a_curve_says_that_its_paths_are_risk_neutral():
    with pytest.warns(numeric.PricingWarning) as caught:
        paths = simulate_ahead(ON_CURVE, horizon=1, substeps=3)
    assert [w.message.code for w in caught] == ["risk-neutral-paths", "substeps-unused"]
    assert paths.attrs == NEUTRAL


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        (ON_CURVE, {"measure": "real-world"}, "only risk-neutral"),
        (ON_CURVE, {"measure": "Q"}, "`measure` must be"),
        (ON_CURVE, {"market_price_of_risk": 1}, "curve sets"),
        ("cir", {"params": PARAMS, "x0": 0.03, "market_price_of_risk": 1}, "are for `measure"),
        (
            expansions.VectorDiffusion(["u", "v"], ["-u", "-v"], volatility=["s", "s"]),
            {"params": {"s": 1}, "x0": [0, 0], **NEUTRAL},
            "no market price of risk",
        ),
    ],
)
def test_a_measure_that_makes_no_sense_is_refused(model, change, words):
    with pytest.raises(InputError, match=words):
        simulate_ahead(model, horizon=1, **change)


def test_the_command_names_the_measure(ratefit):
    words = "simulate --model vasicek --param alpha=1,beta=0.05,sigma=0.01 --x0 0.03 --horizon 1"
    assert "The paths are real-world." in ratefit(*words.split()).err
    words += " --measure risk-neutral --market-price-of-risk -0.2"
    assert "risk-neutral, with a market price of risk of -0.2" in ratefit(*words.split()).err
    assert ratefit(*words.split(), "--json").json["measure"] == "risk-neutral"
