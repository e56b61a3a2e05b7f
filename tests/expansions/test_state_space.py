"""`StateSpace`: what it reads, what it refuses, and its place in the catalogue."""

import pickle

import pytest

from expansions import Diffusion, ModelError, StateSpace, expand, get_model, model_names
from expansions.models.catalogue import model_from_dict, with_observation

NAMES = ["noisy-vasicek", "central-tendency", "log-volatility", "log-volatility-jumps"]


def test_the_parameters_of_the_columns_follow_those_of_the_diffusion():
    model = StateSpace(Diffusion("a*(b - x)", "s"), ["x", "c + g*x"], [None, "h"])
    assert model.parameters == ("a", "b", "s", "c", "g", "h")
    assert model.equation.endswith("seen: x, c + g*x with noise h")


def test_one_noise_holds_for_a_column_of_each_state():
    model = StateSpace("fong-vasicek", noise="h")
    assert model.columns == ("r", "v") and list(map(str, model.noise)) == ["h", "h"]


@pytest.mark.parametrize("name", NAMES)
def test_a_catalogue_model_survives_text_and_pickling(name):
    model = get_model(name)
    assert name in model_names(state_space=True) and name not in model_names()
    for copy in (model_from_dict(model.to_dict()), pickle.loads(pickle.dumps(model))):
        assert copy == model and hash(copy) == hash(model) and copy.name == name


def test_models_that_differ_in_what_is_seen_are_not_equal():
    seen = [("x", "h"), ("x", None), ("2*x", "h"), (["x", "x"], "h")]
    assert len({StateSpace("vasicek", *one) for one in seen}) == len(seen)


def test_new_columns_replace_the_old_ones_and_their_noise():
    assert with_observation(get_model("noisy-vasicek"), {"observe": "exp(x)"}).noise == (0,)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("vasicek", []), "1 to 50 formulas"),
        (("vasicek", "x", ["h", "g"]), "one for each"),
        (("vasicek", "c*t"), "must depend on the state"),
        (("fong-vasicek", "x"), r"state \(r, v\)"),
        (("vasicek", "x", -0.1), "standard deviation"),
        (("noisy-vasicek",), "already says what is seen"),
        ((3,), "wraps a diffusion"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(ModelError, match=words):
        StateSpace(*arguments)


def test_there_is_no_expansion_of_a_state_space():
    with pytest.raises(ModelError, match="seen exactly"):
        expand(get_model("noisy-vasicek"), 1)
