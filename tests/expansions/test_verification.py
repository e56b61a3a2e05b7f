from dataclasses import replace

import pytest

from expansions import Diffusion, ExtendedVasicek, expand, model_names


def failures(expansion):
    return {check.name for check in expansion.verify().checks if not check.ok}


def test_the_generic_model_passes_every_check():
    report = expand(ExtendedVasicek(), 10).verify()
    assert report.ok
    assert [check.name for check in report.checks] == [
        "transform",
        "forward",
        "backward",
        "gaussian",
    ]


@pytest.mark.parametrize("name", model_names())
def test_the_catalogue_verifies(name):
    assert failures(expand(name, 6 if name in ("cir", "black-karasinski") else 4)) == set()


@pytest.mark.parametrize(
    "model",
    [
        ExtendedVasicek("a", "Abs(t - 2)", "Piecewise((s1, t < 2), (s2*exp(t), True))"),
        Diffusion("a*(b + t - x)", "s*sqrt(x)"),
        Diffusion("a*t/x + b*x**2*t + c*t", "s*x**(3/2)"),
        Diffusion("a*x - t*x**3", "s"),
        Diffusion("tanh(a - x)", "sqrt(u + v*x + w*x**g)"),
        Diffusion("0", "s"),
    ],
    ids=repr,
)
def test_typed_models_verify(model):
    assert failures(expand(model, 3)) == set()


@pytest.mark.parametrize("k", range(-1, 4))
@pytest.mark.parametrize("power", [0, 2])
@pytest.mark.parametrize(
    "model",
    [ExtendedVasicek(), "cir", Diffusion("tanh(a - x)", "s")],
    ids=["generic", "cir", "series"],
)
def test_each_check_sees_a_corrupted_coefficient(model, k, power):
    expansion = expand(model, 3)
    expansion._notation.polynomials[k] += expansion._notation.calculus.z**power / 1000
    gaussian = {"gaussian"} if isinstance(model, ExtendedVasicek) else set()
    assert failures(expansion) == {"forward", "backward"} | gaussian
    assert not expansion.verify().ok
    assert expand(model, 3).verify().ok, "the corruption must not reach other expansions"


def test_a_wrong_unit_drift_fails_the_transform_check():
    expansion = expand("cir", 2)
    transform = expansion._notation.how.transform
    wrong = replace(transform, powers={**transform.powers, -1: transform.powers[-1] + 1})
    expansion._notation.how = replace(expansion._notation.how, transform=wrong)
    assert failures(expansion) == {"transform"}
