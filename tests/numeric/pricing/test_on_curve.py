import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import numeric
from expansions import Diffusion, ModelError, VectorDiffusion
from numeric import InputError, bond_option_price, cap_price, on_curve, swaption_price

BOOK = json.loads((Path(__file__).parents[2] / "reference/one_factor_on_curve.json").read_text())
TERMS = np.array([1, 2, 5, 10.0])
CURVE = numeric.zero_curve({1: 0.02, 2: 0.025, 5: 0.032, 10: 0.038})
GAUSSIAN, WIDE = Diffusion("-0.1*x", "0.01"), Diffusion("-0.1*x", "0.25")
NAMED = {
    "hull-white": {"alpha": 0.1, "sigma": 0.01},
    "black-karasinski": {"alpha": 0.1, "sigma": 0.25},
    "cir++": {"alpha": 0.3, "beta": 0.03, "sigma": 0.1, "x0": 0.015},
    "g2++": {"a": 0.5, "b": 0.04, "sigma": 0.012, "eta": 0.011, "rho": -0.75},
}
SWAP = {"expiry": 1, "tenor": 3, "strike": 0.032}


def named(name, curve=CURVE):
    return on_curve(name, NAMED[name], curve=curve)


def prices(model):
    return [
        bond_option_price(model, expiry=1, maturity=4, strike=0.91),
        cap_price(model, maturity=2, period=0.5),
        swaption_price(model, **SWAP),
        swaption_price(model, **SWAP, exercise="bermudan"),
    ]


@pytest.mark.parametrize("case", BOOK["cases"], ids=[case["name"] for case in BOOK["cases"]])
def test_the_reference_prices(case, curves):
    start = {"curve": curves[case["curve"]], "rate": case["rate"], "x0": case["x0"]}
    model = on_curve(Diffusion(**case["model"]), case["params"], **start)
    price = {"cap": cap_price, "bond-option": bond_option_price}.get(
        case["product"], swaption_price
    )
    early = {"exercise": "bermudan"} if case["product"] == "bermudan" else {}
    found = price(model, **case["terms"], **early)
    assert found == pytest.approx(case["price"], rel=0, abs=case["tolerance"])


def test_g2_and_black_karasinski_against_quantlib():
    ql = pytest.importorskip("QuantLib")
    today, days, calendar = ql.Date(15, 1, 2020), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
    year, plain = ql.Period("1Y"), ql.Unadjusted
    index = ql.IborIndex("rate", year, 0, ql.USDCurrency(), calendar, plain, False, days, flat)
    dates = [today + ql.Period(n, ql.Years) for n in range(1, 5)]
    legs = ql.Schedule(dates, calendar, plain)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, legs, 0.032, days, legs, index, 0, days)
    curve = numeric.zero_curve({10: 0.03})

    theirs = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    theirs.setPricingEngine(
        ql.G2SwaptionEngine(ql.G2(flat, 0.5, 0.012, 0.04, 0.011, -0.75), 8, 400)
    )
    assert swaption_price(named("g2++", curve), **SWAP) == pytest.approx(theirs.NPV(), abs=1e-8)

    theirs = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
    theirs.setPricingEngine(ql.TreeSwaptionEngine(ql.BlackKarasinski(flat, 0.1, 0.25), 200))
    ours = swaption_price(named("black-karasinski", curve), **SWAP, exercise="bermudan")
    assert ours == pytest.approx(theirs.NPV(), rel=0.005)  # This is the error of their tree.


@pytest.mark.parametrize(
    ("model", "more", "accuracy"),
    [
        (GAUSSIAN, {"x0": 0.05}, 1e-12),
        (Diffusion("0.003 - 0.1*x", "0.005"), {"rate": "2*x - phi/3"}, 1e-9),
        (Diffusion("-0.1*x", "1"), {"units": "percent"}, 1e-12),
        (VectorDiffusion("u, v", "-0.1*u, -0.1*v", volatility=[0.006, 0.008]), {}, 1e-7),
        # The floor is never reached, but it takes the pricing equation.
        (GAUSSIAN, {"rate": "Max(x + phi, -0.9)"}, 1e-6),
    ],
)
def test_other_ways_to_write_hull_white(model, more, accuracy):
    expected = prices(numeric.hull_white(alpha=0.1, sigma=0.01, curve=CURVE))
    assert prices(on_curve(model, curve=CURVE, **more)) == pytest.approx(expected, abs=accuracy)


def test_three_factors_with_steps_in_their_volatilities_add_up_to_one():
    steps, times = "Piecewise(({}, t < 10.5), ({}, True))".format, {"curve": CURVE, "t0": 10}
    sigmas = [steps(0.001 * n, 0.002 * n) for n in (2, 3, 6)]
    three = on_curve(VectorDiffusion("u, v, w", "-u/9, -v/9, -w/9", volatility=sigmas), **times)
    one = numeric.hull_white(alpha=1 / 9, sigma=steps(0.007, 0.014), **times)
    assert swaption_price(three, **SWAP) == pytest.approx(swaption_price(one, **SWAP), abs=1e-10)
    with pytest.raises(ModelError, match="Early exercise"):
        swaption_price(three, **SWAP, exercise="bermudan")


def test_the_swaptions_of_cir_against_the_pricing_equation():
    params = {name: NAMED["cir++"][name] for name in ("alpha", "beta", "sigma")}
    solved = on_curve("cir", params, curve=CURVE, x0=0.015, rate="x + 2*phi")
    terms = {"expiry": [[0], [2]], "tenor": 3, "strike": [-0.003, 0.03, 0.05], "kind": "receiver"}
    exact = named("cir++")
    assert swaption_price(exact, **terms) == pytest.approx(
        swaption_price(solved, **terms), abs=1e-6
    )
    assert exact.phi([0, 3]) == pytest.approx(2 * solved.phi([0, 3]), abs=1e-5)


def test_phi_of_hull_white_is_the_forward_rate_and_a_convexity():
    expected = 0.03 + (0.01 * np.expm1(-0.1 * TERMS) / 0.1) ** 2 / 2
    curve = numeric.zero_curve({10: 0.03})
    for model in (
        named("hull-white", curve),
        numeric.hull_white(alpha=0.1, sigma=0.01, curve=curve),
    ):
        assert model.phi(TERMS) == pytest.approx(expected, abs=1e-9)


@seed(1)
@settings(max_examples=6)
@given(
    st.sampled_from(["exp(x + phi) - 0.1", "x/20 + phi", "Max(x/20 + phi, -0.1)"]),
    st.lists(st.integers(-100, 1000), min_size=4, max_size=4),
)
def test_any_curve_is_repriced(rate, forwards):
    rates = np.cumsum(np.diff(TERMS, prepend=0) * forwards) / TERMS / 1e4
    model = on_curve(WIDE, rate=rate, maturities=TERMS, zero_rates=rates)
    assert model.repricing_error < 1e-10


@seed(1)
@settings(max_examples=8)
@given(st.sampled_from([*NAMED]), st.floats(0.01, 0.06), st.integers(0, 3))
def test_parity_and_the_bounds_of_a_bermudan(name, strike, expiry):
    model, later = named(name), np.arange(3)
    terms = {"expiry": expiry + later, "tenor": 3 - later, "strike": strike}
    payers = swaption_price(model, **terms)
    bonds = CURVE.discount(expiry + np.arange(4))
    # A payer on the last period is also a put on a bond, whose parity has another derivation.
    call = bond_option_price(model, expiry=expiry + 2, maturity=expiry + 3, strike=1 / (1 + strike))
    assert payers[2] - (1 + strike) * call == pytest.approx(
        bonds[2] - (1 + strike) * bonds[3], abs=1e-6
    )
    early = swaption_price(model, expiry=expiry, tenor=3, strike=strike, exercise="bermudan")
    assert payers.max() - 1e-6 <= early <= payers.sum() + 1e-6


def test_a_callable_bond_and_the_boundary_under_the_pricing_equation():
    exact, solved = (on_curve(GAUSSIAN, curve=CURVE, rate=r) for r in (None, "Max(x + phi, -0.9)"))
    one, other = (
        numeric.callable_bond(model, maturity=4, coupon=0.035, expiry=1)
        for model in (exact, solved)
    )
    assert abs(one.price - other.price) < other.error + one.error < 1e-6
    assert other.boundary.to_numpy() == pytest.approx(one.boundary.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("name", NAMED)
def test_sobol_scenarios_reprice_the_curve_and_a_swaption(name):
    model = named(name)
    drawn = numeric.simulate_scenarios(
        model, horizon=1, step=0.5, paths=4096, seed=1, sampling="sobol"
    )
    discounts = drawn.discount_factors.loc[1]
    bonds = np.array([np.exp(-term * drawn.zero_rates(term).loc[1]) for term in (1, 2, 3)])
    payoffs = np.maximum(1 - bonds[-1] - SWAP["strike"] * bonds.sum(axis=0), 0)
    assert drawn.rates.iloc[0, 0] == pytest.approx(model.r0, abs=1e-9)
    assert (discounts * bonds[-1]).mean() == pytest.approx(CURVE.discount(4), rel=1e-4)
    assert (discounts * payoffs).mean() == pytest.approx(swaption_price(model, **SWAP), rel=0.005)


def test_scenarios_follow_a_curve_with_kinks():
    curve = numeric.zero_curve({0.1: 0.01, 0.25: 0.03, 0.3: 0.028, 1: 0.05, 2: 0.03, 2.1: 0.033})
    how = {"horizon": 2, "step": 1, "paths": 1024, "seed": 1, "sampling": "sobol"}
    drawn = numeric.simulate_scenarios(named("cir++", curve), **how)
    assert drawn.discount_factors.loc[2].mean() == pytest.approx(curve.discount(2), rel=1e-4)


def test_a_bias_too_small_to_matter_gives_no_warning():
    model = on_curve(Diffusion("-0.1*x", "0.00001"), curve=CURVE, rate="exp(x + phi)", x0=1)
    drawn = numeric.simulate_scenarios(model, horizon=2, paths=64, seed=1, sampling="sobol")
    assert drawn.table()["z"].abs().max() > 10 and not drawn.warnings


def test_jumps_go_on_the_curve():
    state = Diffusion("-0.1*x", "0.1", jump_rate=1, jump_size="normal(0, 0.2)")
    model = on_curve(state, rate="exp(x + phi)", maturities=[2], zero_rates=[0.03])
    terms = {"maturity": 1, "expiry": 0.5, "strike": 0.985}
    drawn = numeric.price(model, **terms, paths=10_000, steps_per_year=12, seed=1).options.iloc[0]
    assert abs(bond_option_price(model, **terms) - drawn["price"]) < 3.5 * drawn["std_error"] < 1e-4


@pytest.mark.parametrize("name", ["hull-white", "g2++", "black-karasinski"])
def test_a_model_moves_to_another_curve(name):
    other = numeric.zero_curve({1: 0.05, 10: 0.03})
    moved = on_curve(named(name), curve=other)
    expected = numeric.swaption_price(named(name, other), expiry=1, tenor=2)
    assert numeric.swaption_price(moved, expiry=1, tenor=2) == pytest.approx(expected, rel=1e-12)
    assert moved.title().endswith("on another curve")


def test_a_named_model_takes_another_rate():
    params = NAMED["black-karasinski"] | {"shift": 0.02}
    found = on_curve("Black Karasinski", params, curve=CURVE, rate="exp(x + phi) - shift")
    typed = on_curve(WIDE, curve=CURVE, rate="exp(x + phi) - 0.02")
    assert swaption_price(found, **SWAP) == pytest.approx(swaption_price(typed, **SWAP), abs=1e-12)


@pytest.mark.parametrize("name", NAMED)
def test_a_model_that_has_priced_reports_and_pickles(name):
    model = named(name)
    price, document = swaption_price(model, **SWAP), json.loads(json.dumps(model.to_dict()))
    assert document["repricing_error"] < 1e-10 and document["rate"] in model.summary()
    assert swaption_price(pickle.loads(pickle.dumps(model)), **SWAP) == price


@pytest.mark.parametrize(
    ("rate", "rates", "words"),
    [
        ("exp(x + phi)", [-0.005, 0.01, 0.02], r"at 0\.\d+ years.*below 0\.000%. Shift it down"),
        ("Max(x/25 + phi, 0)", [0.03, 0.03, 0.005], r"at [23]\.\d+ years.*below 0\.000%"),
        ("0.04/(1 + exp(-x - phi))", [0.03, 0.03, 0.05], r"at 2\.\d+ years.*above 4\.000%"),
        ("log(x + phi)", [0.03, 0.03, 0.03], "has no value"),
        ("x/25 + t*phi", [0.03, 0.03, 0.03], "does not move the rate"),
    ],
)
def test_where_no_phi_exists_the_refusal_says_when_and_why(rate, rates, words):
    with pytest.raises(ModelError, match=f"No phi reprices the curve.*{words}"):
        on_curve(WIDE, rate=rate, maturities=[1, 2, 5], zero_rates=rates)


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        (GAUSSIAN, {"rate": "x"}, "must depend on phi and on the state"),
        (GAUSSIAN, {"rate": "phi"}, "must depend on phi and on the state"),
        (GAUSSIAN, {"rate": "x + phi + k"}, "No value is given for k"),
        (GAUSSIAN, {"rate": "x + phi + Heaviside(t - 1)"}, "no dates, shapes or breaks"),
        (Diffusion("-phi*x", "0.01"), {"params": {"phi": 1}}, "Rename it"),
        (Diffusion("-0.1*x", "1"), {}, "100% a year"),
        ("g2++", {"params": NAMED["g2++"] | {"rho": 2}}, "each correlation lies"),
        ("g2++", {"params": NAMED["g2++"] | {"eta": -0.01}}, "must not be negative"),
        ("g2++", {"params": NAMED["g2++"], "x0": [1, 2, 3]}, "a value for each state"),
        ("g2++", {"params": NAMED["g2++"], "rate": "exp(x + y + phi)"}, "linear and Gaussian"),
        ("cir++", {"params": NAMED["cir++"] | {"x0": -0.01}}, "at least 0"),
        ("cir++", {"params": NAMED["cir++"], "x0": 0.02}, "given twice"),
        (numeric.hull_white(alpha=0, sigma=0.01, curve=CURVE), {"x0": 0}, "only another curve"),
    ],
)
def test_bad_input(model, change, words):
    with pytest.raises((InputError, ModelError), match=words):
        on_curve(model, curve=CURVE, **change)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("g2++", {"method": "pde"}, "several factors"),
        ("g2++", {"paths": 100}, "exact prices only"),
        ("black-karasinski", {"method": "exact"}, "Leave `method` out"),
        ("cir++", {"t0": 1, "r0": 0.03}, "prices today"),
    ],
)
def test_what_a_model_cannot_price(name, change, words):
    with pytest.raises((InputError, ModelError), match=words):
        numeric.price(named(name), **change)


def test_prices_do_not_pile_up_where_a_spreading_rate_is_far_below_zero():
    state, long = Diffusion("0.0113*x", "0.0087"), numeric.zero_curve({1: 0.03, 55: 0.04})
    solved = on_curve(state, curve=long, rate="Max(x + phi, -3)")
    assert solved.phi(50) == pytest.approx(on_curve(state, curve=long).phi(50), abs=1e-4)
