import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import numeric
from numeric import DataError, InputError, calibrate

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")

REFERENCE = Path(__file__).parents[2] / "reference"
CURVE = numeric.zero_curve({1: 0.03, 10: 0.04, 30: 0.04})
NORMAL = {"curve": CURVE, "quote": "normal"}
SWAPTIONS = {"expiry": [1, 1, 5], "tenor": [1, 10, 5], "vol": [0.0100, 0.0081, 0.0083]}
CAPS = {"maturity": [2, 5], "vol": [0.0104, 0.0093]}
BOTH = pd.concat([pd.DataFrame(SWAPTIONS), pd.DataFrame(CAPS)], ignore_index=True)


def prices(model, swaption=None, cap=None):
    return np.r_[
        numeric.swaption_price(model, expiry=[1, 1, 5], tenor=[1, 10, 5], **swaption or {}),
        numeric.cap_price(model, maturity=[2, 5], **cap or {}),
    ]


def test_weighted_swaptions_and_caps_agree_with_plain_least_squares():
    weights = np.array([1, 4, 0.5, 2, 9])
    quoted = prices(CURVE, *({"vol": q["vol"], "quote": "normal"} for q in (SWAPTIONS, CAPS)))

    def errors(theta):
        model = numeric.hull_white(alpha=theta[0], sigma=theta[1], curve=CURVE)
        return np.sqrt(weights) * (prices(model) / quoted - 1)

    expected = least_squares(errors, [0.05, 0.01], x_scale=[0.05, 0.01]).x
    result = calibrate([SWAPTIONS, CAPS], **NORMAL, weights=weights)
    assert result.params.tolist() == pytest.approx(expected, rel=1e-4)
    assert result.quotes["model_price"].tolist() == pytest.approx(prices(result))
    assert "3 swaptions and 2 caps" in result.title()
    scaled = calibrate(BOTH.assign(weight=1000 * weights), **NORMAL)
    assert scaled.std_errors.tolist() == pytest.approx(result.std_errors.tolist())
    priced = BOTH.drop(columns="vol").assign(price=quoted, weight=weights)
    found = calibrate([priced[:2], priced[2:]], curve=CURVE, quote="price").params
    assert found.tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("objective", ["relative-price", "price", "vol"])
def test_a_quote_of_weight_0_is_shown_and_changes_nothing(objective):
    options = NORMAL | {"sigma": "steps", "objective": objective}
    alone = calibrate(SWAPTIONS, **options)
    result = calibrate([SWAPTIONS, CAPS | {"vol": [0.02, 0.003]}], **options, weights=[1, 0])
    pd.testing.assert_frame_equal(result.table(), alone.table())
    assert not result.warnings and result.quotes["weight"].tolist() == [1, 1, 1, 0, 0]
    assert result.facts()["Errors in volatility"] == alone.facts()["Errors in volatility"]
    vols = numeric.cap_vol(alone, maturity=[2, 5], quote="normal")
    assert result.quotes.loc["cap", "model_vol"].tolist() == pytest.approx(vols)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 4, 0, 1, 2], [3, 0, 1, 4, 2]])
def test_one_list_holds_both_instruments_in_any_order(order):
    expected = calibrate([SWAPTIONS, CAPS], **NORMAL).quotes.iloc[order]
    rows = BOTH.assign(type=["swaption"] * 3 + ["cap"] * 2).iloc[order]
    text = "Quotes of Friday\n" + rows.to_csv(index=False).replace("5.0", "5Y")
    as_tenors = rows.assign(tenor=rows["tenor"].fillna(rows["maturity"])).drop(columns="maturity")
    for source in (rows, rows.to_dict("records"), io.StringIO(text), as_tenors):
        found = calibrate(source, **NORMAL, vol_units="decimal")
        pd.testing.assert_frame_equal(found.quotes, expected, atol=1e-9)
    renamed = io.StringIO(text.replace("expiry,tenor,vol,maturity", "A,B,vol,C"))
    names = ["expiry=A", "tenor=B", "maturity=C"]
    found = calibrate(renamed, **NORMAL, vol_units="decimal", column=names)
    pd.testing.assert_frame_equal(found.quotes, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("quotes", "change", "words"),
    [
        (SWAPTIONS | {"weight": [1, -1, 1]}, {}, "weight at row 2"),
        (SWAPTIONS | {"weight": [1, None, 1]}, {}, "weight at row 2"),
        (SWAPTIONS, {"weights": [1, -1, 1]}, "negative"),
        (SWAPTIONS, {"weights": [1, 1]}, "each of the 3 quotes"),
        (SWAPTIONS, {"weights": [0, 0, 0]}, "nothing to fit"),
        (SWAPTIONS, {"weights": [0, 1, 0]}, "2 parameters but only 1"),
        (SWAPTIONS, {"period": {"floor": 1}}, "a swaption or a cap"),
        ({"expiry": [1], "1Y": [0.01], "5Y": [0.01], "weight": [2]}, {}, "no column of weights"),
        (BOTH.assign(type="cap"), {}, "says 'cap'"),
        (BOTH.assign(tenor=5), {}, "length of time"),
        ({"expiry": np.ones(10**6), "tenor": 1, "vol": 0.01}, {}, "limit is 20,000"),
        (io.StringIO("maturity,vol\n" + "1,x\n" * 50_000), {}, "limit is 20,000"),
        ({"expiry": np.arange(1, 102) / 9, "tenor": 1, "vol": 0.01}, {"sigma": "steps"}, "is 100"),
    ],
)
def test_refusals(quotes, change, words):
    with pytest.raises((InputError, DataError), match=words):
        calibrate(quotes, **NORMAL, **change)


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_opens_whole(version):
    path = REFERENCE / f"calibration_version_{version}.json"
    saved, found = json.loads(path.read_text()), numeric.load_fit(path).to_dict()
    assert saved["format_version"] == version and found.keys() == saved.keys() | {"rivals"}
    for key in ("format_version", "params", "period", "instrument", "breaks"):
        assert found[key] == saved[key]
    assert found["quotes"] == [pytest.approx(row, abs=1e-10) for row in saved["quotes"]]


def test_several_files_on_the_command_line(ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(SWAPTIONS | {"weight": [1, 0, 2]}).to_csv("swaptions.csv", index=False)
    pd.DataFrame(CAPS).to_csv("caps.csv", index=False)
    words = (
        "calibrate swaptions.csv caps.csv --quote normal --vol-units decimal --zero-rate 30=0.04"
    )
    done = ratefit(*f"{words} --weights 1,3 --period cap=1/2 --save fit.json --json".split())
    assert [row["weight"] for row in done.json["quotes"]] == [1, 0, 2, 3, 3]
    assert done.json["period"] == {"swaption": 1, "cap": 0.5}
    loaded = numeric.load_fit("fit.json")
    assert loaded.to_dict() == done.json
    swaptions, caps, _ = loaded.plot().axes
    assert [list(x.get_ydata()) for x in swaptions.lines if x.get_marker() == "x"] == [[0.0081]]
    assert caps.lines[0].get_ydata().tolist() == CAPS["vol"]
    assert "write over" in ratefit(*f"{words} --table caps.csv".split()).err
