import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from numeric import DataError, InputError, calibrate

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")

CURVE = numeric.zero_curve({1: 0.03, 5: 0.035, 40: 0.04})
GRID = "Expiry\\Tenor,1Y,5Y,10Y\n6M,101,92,\n1Y6M,99,90,81\n5Y,91,83,74\n"
LIST = {
    "expiry": [0.5, 0.5, 1.5, 1.5, 1.5, 5, 5, 5],
    "tenor": [1, 5, 1, 5, 10, 1, 5, 10],
    "vol": np.array([101, 92, 99, 90, 81, 91, 83, 74]) / 1e4,
}
NORMAL = {"curve": CURVE, "quote": "normal"}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "quotes.csv").write_text(text, encoding="utf-8")
        return tmp_path / "quotes.csv"

    return save


def test_the_reference_calibrations(book):
    for case in book["calibrations"]:
        quotes = pd.DataFrame(case["rows"], columns=case["columns"])
        result = calibrate(quotes, **book["curves"][case["curve"]], **case["arguments"])
        for name, value in case["params"].items():
            assert result.params[name] == pytest.approx(value, rel=2e-5), case["name"]


def test_a_second_speed_is_reported(book):
    case = book["calibrations"][4]
    quotes = pd.DataFrame(case["rows"], columns=case["columns"])
    result = calibrate(quotes, **book["curves"][case["curve"]], **case["arguments"])
    rival = result.warnings[codes(result).index("rival-peak")]
    assert "at alpha = -0.165, whose squared errors are about as small" in str(rival)
    model = numeric.hull_white(alpha=-0.1, sigma=0.004, curve=CURVE)
    terms = {"expiry": quotes["expiry"], "tenor": quotes["tenor"]}
    exact = calibrate(terms | {"vol": numeric.swaption_vol(model, **terms)}, curve=CURVE)
    assert exact.params["alpha"] == pytest.approx(-0.1)


@settings(max_examples=6)
@given(
    alpha=st.sampled_from([0.0, -0.06]) | st.floats(-0.05, 0.6),
    objective=st.sampled_from(["relative-price", "price", "vol"]),
    caps=st.booleans(),
)
def test_the_quotes_of_a_model_give_it_back(alpha, objective, caps):
    model = numeric.hull_white(alpha=alpha, sigma=0.008, curve=CURVE)
    terms = {"maturity": [2, 5, 10]} if caps else {"expiry": [2, 2, 5], "tenor": [1, 10, 5]}
    terms["strike"] = [0.03, 0.04, 0.035]
    vols = (numeric.cap_vol if caps else numeric.swaption_vol)(model, **terms, shift=0.01)
    result = calibrate(terms | {"vol": vols}, curve=CURVE, shift=0.01, objective=objective)
    assert result.params.tolist() == pytest.approx([alpha, 0.008], abs=1e-7)


def test_steps_reprice_each_cap_by_the_general_formulas():
    quotes = {"maturity": [1, 2, 5], "vol": [0.25, 0.28, 0.24]}
    result = calibrate(quotes, curve=CURVE, sigma="steps", fixed={"alpha": 0.05})
    assert result.breaks.tolist() == [0.75, 1.75] and not result.warnings
    assert numeric.cap_vol(result, maturity=[1, 2, 5]) == pytest.approx(quotes["vol"], rel=1e-8)


def test_the_errors_of_the_quotes_are_those_of_the_model():
    result = calibrate(LIST, **NORMAL, sigma="steps", fixed={"sigma1": 0.011})
    terms = {name: LIST[name] for name in ("expiry", "tenor")}
    market = numeric.swaption_price(CURVE, **terms, vol=LIST["vol"], quote="normal")
    errors = numeric.swaption_price(result, **terms) - market
    assert result.params["sigma1"] == pytest.approx(0.011) and abs(errors).max() > 1e-5
    assert result.quotes["price_error"].tolist() == pytest.approx(errors, abs=1e-12)
    vols = numeric.swaption_vol(result, **terms, quote="normal")
    assert result.quotes["vol_error"].tolist() == pytest.approx(vols - LIST["vol"], abs=1e-12)


def test_the_standard_errors_are_the_spread_under_noisy_quotes():
    exact = calibrate(LIST, **NORMAL)
    noise = 1 + 0.01 * np.random.default_rng(1).standard_normal((60, 8))
    quoted = exact.quotes["model_vol"].to_numpy()
    found = [calibrate(LIST | {"vol": quoted * row}, **NORMAL).params for row in noise]
    assert exact.quote_error == 0.01
    assert np.std(found, axis=0) == pytest.approx(exact.std_errors, rel=0.25)


def test_each_warning():
    steps = {"sigma": "steps", "fixed": {"alpha": 0.03}}
    falling = calibrate({"expiry": [1, 2], "tenor": 5, "vol": [0.012, 0.007]}, **NORMAL, **steps)
    assert codes(falling) == ["unreachable-quote"] and falling.params["sigma1"] == 0
    assert "the 2 into 5 swaption" in str(falling.warnings[0])
    assert codes(numeric.price(falling)) == ["unreachable-quote"]
    for code, quotes in {
        "vague-speed": {"expiry": [1, 2, 3], "tenor": [3, 2, 1], "vol": 0.01},
        "flat-objective": {"expiry": [1, 1], "tenor": 5, "vol": 0.01},
        "poor-fit": LIST | {"vol": LIST["vol"] * [1, 1, 1, 2, 1, 1, 1, 1]},
        "unusual-volatility": LIST | {"vol": LIST["vol"] / 200},
        "beyond-curve": LIST | {"tenor": [1, 5, 1, 5, 10, 1, 5, 40]},
    }.items():
        assert code in codes(calibrate(quotes, **NORMAL))
    assert not calibrate(LIST, **NORMAL).warnings


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        "Normal vols\n;1;5;10\n0,5;101,0;92;N/A\n18M;99;90;81\n5 Yr;91;83;74\n",
        "1Y\t5Y\t10Y\n6M\t101\t92\t-\n18M\t99\t90\t81\n5Y\t91\t83\t74\n",
        pd.DataFrame(LIST | {"vol": 1e4 * LIST["vol"], "Strike": "ATM"}).to_csv(index=False),
    ],
)
def test_files_as_people_save_them(saved, text):
    found = calibrate(saved(text), **NORMAL, vol_units="bp")
    pd.testing.assert_frame_equal(found.quotes, calibrate(LIST, **NORMAL).quotes, rtol=1e-4)


def test_frames_in_any_shape(saved):
    expected, listed = calibrate(LIST, **NORMAL).params, pd.DataFrame(LIST)
    indexed = listed.set_index(["expiry", "tenor"])
    frames = [listed[::-1], indexed, indexed["vol"].unstack()]
    for frame in frames:
        assert calibrate(frame, **NORMAL).params.tolist() == pytest.approx(expected.tolist())
    for frame in (pd.read_csv(saved(GRID), index_col=0), pd.read_csv(saved(GRID))):
        found = calibrate(frame, **NORMAL, vol_units="bp").params
        assert found.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("text", "change", "words"),
    [
        (GRID, {"vol_units": None}, "State the units"),
        (GRID, {"sigma": "steps", "fixed": {"sigma0": 0}}, "must be positive"),
        (GRID.replace("92", "9x"), {}, "'9x' at row 2"),
        (GRID.replace("92", "-92"), {}, "must be positive"),
        (GRID.replace("6M,101", "soon,101"), {}, "'soon' in row 2"),
        (GRID.replace("Expiry\\Tenor", "Tenor\\Expiry"), {}, "corner"),
        ("maturity,1,2\n5,90,91\n", {}, "corner"),
        ("expiry,tenor,vol,offset\n1,5,90,25\n", {}, "offset"),
        ("expiry,tenor,vol\n1,5,0.9%\n", {}, "% signs"),
        ("expiry,tenor,vol\n1,5,90\n", {}, "2 parameters but only 1"),
        ("expiry,tenor,strike,vol\n1,5,0.5,90\n", {}, "units of the strikes"),
        ("expiry,tenor,strike,vol\n1,5,0.2,90\n", {"strike_units": "decimal"}, "no time value"),
    ],
)
def test_bad_quotes(saved, text, change, words):
    with pytest.raises((InputError, DataError), match=words):
        calibrate(saved(text), **NORMAL | {"vol_units": "bp"} | change)


def test_a_speed_that_runs_off_gives_no_prices():
    quotes = {"expiry": [1, 1, 5], "tenor": [1, 10, 5], "vol": [0.02, 0.001, 0.0005]}
    result = calibrate(quotes, **NORMAL)
    assert not result.converged and isinstance(result.warnings[0], numeric.ConvergenceWarning)
    with pytest.raises(InputError, match="did not converge"):
        numeric.bond_price(result, maturity=1)


def test_units_are_not_guessed():
    with pytest.raises(InputError, match="vol_units"):
        calibrate(LIST | {"vol": 1e4 * LIST["vol"]}, **NORMAL)


def test_it_saves_pickles_and_copies(tmp_path):
    result, path = calibrate(LIST, **NORMAL, sigma="steps"), tmp_path / "model.json"
    price = numeric.swaption_price(result, expiry=3, tenor=4)
    result.save(path)
    pickled = pickle.loads(pickle.dumps(result))
    for twin in (numeric.load_fit(path), pickled, copy.deepcopy(result)):
        assert twin.to_dict() == result.to_dict()
        assert numeric.swaption_price(twin, expiry=3, tenor=4) == price
    path.write_text(json.dumps(result.to_dict() | {"curve": result.to_dict()["curve"][::-1]}))
    with pytest.raises(DataError, match="damaged"):
        numeric.load_fit(path)


def test_the_picture_shows_the_quotes_and_the_steps():
    result = calibrate(LIST, **NORMAL, sigma="steps")
    vols, steps = result.plot().axes
    assert vols.lines[0].get_ydata().tolist() == [0.0101, 0.0099, 0.0091]
    assert steps.patches[0].get_data().values.tolist() == result.params.iloc[1:].tolist()


def test_from_files_to_scenarios_on_the_command_line(ratefit, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "par.csv").write_text("Date,6 Mo,2 Yr,30 Yr\n10/13/2023,5.5,5.0,4.8\n")
    curve = "--curve par.csv --curve-quotes par --curve-units percent"

    def run(words):
        return ratefit(*words.split(), "--json").json

    words = f"calibrate {saved(GRID).name} {curve} --quote normal"
    assert "--vol-units bp" in ratefit(*words.split()).err
    quote = run(f"{words} --vol-units bp --sigma steps --save model.json")["quotes"][0]
    option = "swaption --expiry 6M --tenor 1"
    (row,) = run(f"{option} --fit model.json")["options"]
    assert row["normal_vol"] == pytest.approx(quote["model_vol"])
    (row,) = run(f"{option} {curve} --vol 0.0101 --quote normal")["options"]
    assert row["price"] == pytest.approx(quote["price"])
    (cap,) = run(f"cap --maturity 3 {curve} --alpha 0.05 --sigma 0.01*exp(-t/9)")["options"]
    assert run(f"cap --maturity 3 {curve} --price {cap['price']}")["options"] == [
        pytest.approx(cap)
    ]
    report = run("scenarios --fit model.json --horizon 2 --seed 1 --maturity 5 --output paths.csv")
    paths = pd.read_csv("paths.csv").groupby("t").mean()
    assert paths["discount_factor"][2] == pytest.approx(report["martingale"][4]["simulated"])
    today = run("curve par.csv --quotes par --units percent")["curve"][9]
    assert paths["zero_rate_5"][0] == pytest.approx(today["zero_rate"])
