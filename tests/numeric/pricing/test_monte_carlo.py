import numpy as np
import pytest
from scipy import special

from expansions import Diffusion, ExtendedVasicek, ModelError
from numeric import InputError, PricingWarning, price

CIR = {"alpha": 0.3, "beta": 0.06, "sigma": 0.1}
WITH_BREAKS = ExtendedVasicek(
    "0.5", "0.04 + 0.03*Heaviside(t - 1.51) + 0.01*sin(2*pi*t)", "0.02 - 0.01*Heaviside(t - 2.2)"
)


def scores(found, exact):
    parts = zip((found.bonds, found.options), (exact.bonds, exact.options), strict=True)
    return np.concatenate([(a["price"] - b["price"]) / a["std_error"] for a, b in parts])


@pytest.mark.parametrize(
    ("model", "params", "kind"),
    [
        (WITH_BREAKS, {}, "call"),
        ("cir", CIR, "put"),
        ("cir", {"alpha": 0.1, "beta": 0.03, "sigma": 0.2}, "call"),  # It often reaches zero.
        (Diffusion("0.3*(0.06 - x)", "0.1*sqrt(x + 0.02)"), {}, "call"),
    ],
)
def test_against_the_exact_prices(model, params, kind):
    terms = {"r0": 0.03, "t0": 1, "maturity": 2, "market_price_of_risk": -0.4}
    terms |= {"kind": kind, "expiry": [0.5, 1], "strike": [0.94, 0.95]}
    found = price(model, params, **terms, method="monte-carlo", paths=4000, seed=1)
    assert abs(scores(found, price(model, params, **terms))).max() < 3.5
    assert found.options["std_error"].max() < 5e-4


def test_standard_errors_describe_the_errors():
    terms = {"r0": 0.03, "maturity": 2, "expiry": 1, "strike": 0.96}
    exact, options = price("cir", CIR, **terms), {"paths": 1000, "steps_per_year": 8}
    runs = [price("cir", CIR, **terms, **options, method="monte-carlo", seed=s) for s in range(100)]
    found = np.array([scores(run, exact) for run in runs])
    assert abs(found.mean(axis=0)).max() < 0.3
    assert found.std(axis=0) == pytest.approx([1, 1], abs=0.2)


def test_the_three_halves_model_against_ahn_and_gao():
    alpha, beta, sigma, r0, term = 4.0, 0.06, 1.0, 0.04, 3
    u = 2 * alpha * beta / (sigma**2 * r0 * np.expm1(alpha * beta * term))
    half = 0.5 + alpha / sigma**2
    a = np.sqrt(half**2 + 2 / sigma**2) - half
    b = 2 * (a + half + 0.5)
    exact = special.gamma(b - a) / special.gamma(b) * u**a * special.hyp1f1(a, b, -u)
    params = {"alpha": alpha, "beta": beta, "sigma": sigma}
    found = price("three-halves", params, r0=r0, maturity=term, paths=4000, seed=2)
    value, error = found.bonds.loc[term, ["price", "std_error"]]
    assert found.method == "monte-carlo" and abs(value - exact) < 3.5 * error < 1e-3
    solved = price("three-halves", params, r0=r0, maturity=term)
    value, error = solved.bonds.loc[term, ["price", "std_error"]]
    assert solved.method == "pde" and abs(value - exact) < error < 1e-6


def test_percent_gives_the_same_paths_and_the_seed_is_told():
    params, terms = CIR | {"gamma": 0.7}, {"maturity": [0, 1], "paths": 200}
    first = price("ckls", params, r0=0.03, market_price_of_risk=-0.3, **terms)
    seed = first.to_dict()["monte_carlo"]["seed"]
    params |= {"beta": 6, "sigma": 0.1 * 100**0.3}
    terms |= {"market_price_of_risk": -0.3, "units": "percent", "seed": seed}
    again = price("ckls", params, r0=3, **terms)
    assert again.bonds.to_numpy() == pytest.approx(first.bonds.to_numpy(), rel=1e-7)
    assert f"seed {seed}" in again.summary()


def test_warnings_about_few_paths_and_long_steps():
    terms = {"r0": 0.01, "maturity": 2, "method": "monte-carlo", "seed": 1, "paths": 1000}
    with pytest.warns(PricingWarning, match="only 0 paths"):
        price("cir", CIR, **terms, strike=1.1, expiry=1)
    with pytest.warns(PricingWarning, match="more `steps_per_year`"):
        price("cir", CIR, **terms, steps_per_year=1)


def test_refusals():
    with pytest.raises(InputError, match="are exact"):
        price("cir", CIR, r0=0.03, paths=1000)
    with pytest.raises(ModelError, match="Only Gaussian models and CIR"):
        price("gbm", {"mu": 0, "sigma": 0.2}, r0=0.03, method="exact")
    with pytest.raises(ModelError, match="explodes"):
        price(Diffusion("x**3*1000", "0.1*x"), r0=0.03, paths=100, seed=1)
