"""Typing a vector model, and what is read from its formulas."""

import copy
import pickle

import numpy as np
import pytest
import sympy as sp

from expansions import FormulaError, ModelError, VectorDiffusion, expand, get_model, model_names
from expansions.models.catalogue import model_from_dict, scalar_model
from expansions.models.files import read_model_file

DRIFT = ["mu - v/2", "kappa*(theta - v)"]


@pytest.mark.parametrize(
    "noise",
    [
        {"diffusion": [["sqrt((1 - rho**2)*v)", "rho*sqrt(v)"], [0, "xi*sqrt(v)"]]},
        {"diffusion": "sqrt(v), 0, 0; rho*xi*sqrt(v), 0, sqrt(1 - rho**2)*xi*sqrt(v)"},
        {"covariance": [["v", "rho*xi*v"], ["v*xi*rho", "xi**2*v"]]},
        {"covariance": "v; rho*xi*v, xi**2*v"},
        {"volatility": "sqrt(v), xi*sqrt(v)", "correlation": "rho"},
        {"volatility": ["sqrt(v)", "xi*sqrt(v)"], "correlation": [[1, "rho"], ["rho", 1]]},
    ],
)
def test_every_way_to_give_the_noise_makes_the_same_covariance(noise):
    model = VectorDiffusion(["y", "v"], DRIFT, **noise)
    assert sp.expand(model.covariance - get_model("heston").covariance).is_zero_matrix
    assert model.floors == (None, 0)
    assert model == pickle.loads(pickle.dumps(model)) == copy.deepcopy(model)
    assert model == model_from_dict(model.to_dict())


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"diffusion": [["s"], ["u"]]}, "singular"),
        ({"diffusion": [["s", "u"], ["2*s*v", "2*u*v"]]}, "singular"),
        ({"diffusion": [["s", 0], [0, 0]]}, "v has no noise"),
        ({"volatility": ["s", "u"], "correlation": 1}, "singular"),
        ({"covariance": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"covariance": [["a", "b"], ["c", "d"]]}, "not symmetric"),
        ({"diffusion": [["s", 0], ["u"]]}, "wrong shape"),
        ({"diffusion": [["s", 0]]}, "wrong shape"),
        ({"volatility": ["s", "u"], "correlation": "a, b"}, "wrong shape"),
        ({"volatility": ["s", "u"], "correlation": [[2, "a"], ["a", 1]]}, "diagonal"),
        ({"volatility": ["s", "u"], "drift": ["a"]}, "wrong shape"),
        ({"volatility": ["s", "u"], "state": ["y", "t"]}, "name of a state"),
        ({"volatility": ["s", "u"], "state": ["y", "y"]}, "twice"),
        ({"volatility": ["s", "u"], "transform": ["y", "v*t"]}, "transform"),
        ({"volatility": ["s", "u"], "drift": ["Max(v, t)", 0]}, "not on both"),
        ({"volatility": ["s", "u"], "covariance": [[1], [0, 1]]}, "one way"),
        ({}, "one way"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(given, cause):
    with pytest.raises(ModelError, match=cause):
        VectorDiffusion(**{"state": ["y", "v"], "drift": DRIFT} | given)


def test_a_bad_formula_is_named_by_its_place():
    with pytest.raises(FormulaError, match="diffusion, row 2, column 1"):
        VectorDiffusion("y, v", DRIFT, "s, 0; __import__('os'), u")


def test_x_and_r_are_ordinary_names():
    model = VectorDiffusion(["r", "q"], ["x - r", "-q"], volatility=["s*sqrt(r)", "u"])
    assert model.parameters == ("x", "s", "u")
    assert model.floors == (0, None)
    drift, covariance = model.coefficients([1, 2, 3], np.array([4.0, 5.0]), 0)
    np.testing.assert_allclose(drift, [-3, -5])
    np.testing.assert_allclose(covariance, [[16, 0], [0, 9]])


@pytest.mark.parametrize(
    ("volatility", "coordinate"),
    [
        ("s", "v"),
        ("s*exp(k*t)*sqrt(v)", "sqrt(v)"),
        ("s*sqrt(v + 1)", "sqrt(v + 1)"),
        ("s*v", "log(v)"),
        ("s*v**(3/2)", "1/sqrt(v)"),
        ("s*v**g", "log(v)"),
        ("s*sqrt(v*(1 + y**2))", "log(v)"),
    ],
)
def test_the_automatic_coordinates(volatility, coordinate):
    model = VectorDiffusion(["y", "v"], DRIFT, volatility=["u", volatility])
    assert tuple(map(str, expand(model).transform)) == ("y", coordinate)


def test_the_user_can_choose_the_coordinates():
    heston = get_model("heston")
    assert str(expand(heston.with_transform("none")).transform) == "(y, v)"
    assert "(y, log(v)) are those asked for" in str(expand(heston.with_transform("y, log(v)"), 0))
    with pytest.raises(ModelError, match="one-to-one"):
        expand(heston.with_transform(["y + v", "2*(y + v)"]))


def test_the_catalogue_keeps_scalar_and_vector_names_apart():
    assert not set(model_names()) & set(model_names(vector=True))
    assert get_model("vasicek-5").dimension == 5
    with pytest.raises(ModelError, match="one rate"):
        scalar_model("heston")


def test_a_model_file(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('state = ["a", "b"]\ndrift = ["-a", "a - b"]\ndiffusion = [["s", 0], [0, 1]]')
    assert model_from_dict(read_model_file(path)).parameters == ("s",)
    path.write_text('{"state": ["a"], "drift": ["-a"], "sigma": 1}')
    with pytest.raises(ModelError, match="no 'sigma'"):
        model_from_dict(read_model_file(path))
    path.write_text("state = [")
    with pytest.raises(ModelError, match="not valid TOML"):
        read_model_file(path)
