"""The C, R and MATLAB files, run for real beside `lambdify` and an exact law."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from expansions import Diffusion, ExtendedVasicek, ModelError, VectorDiffusion, expand, get_model

PROGRAMS = {"c": "cc", "r": "Rscript", "matlab": "octave"}
#: (x, t, x0, t0): no move, a move far below rounding in a closed form, a usual and a huge one.
STEPS = [(x, 1.1, 0.05, 1.0) for x in (0.05, 0.05 + 1e-9, 0.053, 0.5)]
OUTSIDE = [(0.05, 1.0, 0.05, 1.0), (0.05, 1.0, 0.05, 1.1)]
#: Name -> (model, parameters, steps that have a density, steps that have none).
CASES = {
    "cir": (get_model("cir"), [0.5, 0.06, 0.1], STEPS[:3], [*OUTSIDE, (0.0, 1.1, 0.05, 1.0)]),
    "ckls": (get_model("ckls"), [0.5, 0.06, 0.7, 1.3], STEPS, [(0.05, 1.1, -0.05, 1.0)]),
    "shapes": (
        Diffusion(
            "erf(t)*cot(t)*coth(t)*(spline(b, 3, 0, 3) - x)/(1 + exp(-t))",
            "Piecewise((s, t < 2), (2*s, True))*sqrt(x + x^3)",
        ),
        [0.04, 0.06, 0.05, 0.1],
        [*STEPS, (0.052, 2.0, 0.05, 1.9), (0.052, 2.1, 0.05, 2.0)],
        [(0.052, 2.05, 0.05, 1.95)],
    ),
    "branches": (
        Diffusion("Piecewise((1, sin(9*t) > 0), (2, True))*(0.06 - x)", "s*x"),
        [0.3],
        [(0.052, 0.2, 0.05, 0.1), (0.052, 0.6, 0.05, 0.5)],
        [(0.052, 0.8, 0.05, 0.1)],
    ),
    "names": (
        ExtendedVasicek("double + end*NaN", "function + κ*_", "x0*(params - t)"),
        [0.5, 0.1, 0.2, 0.04, 0.1, 0.2, 0.02, 2.0],
        STEPS,
        [(0.05, 2.2, 0.05, 2.1)],
    ),
    "heston": (
        get_model("heston"),
        [0.05, 3, 0.1, 0.25, -0.8],
        [((4.62, 0.085), 1.32, (4.6, 0.09), 1.3), ((4.6, 0.09), 1.32, (4.6, 0.09), 1.3)],
        [((4.62, 0.0), 1.32, (4.6, 0.09), 1.3)],
    ),
}


def listed(values):
    return ", ".join(repr(float(value)) for value in np.ravel(values))


def c_driver(name, theta, steps):
    def state(value):
        return f"(double[]){{{listed(value)}}}" if np.ndim(value) else repr(value)

    params = f"(double[]){{{listed([*theta, 0])}}}"
    calls = (f"{state(x)}, {t}, {state(x0)}, {t0}, {params}" for x, t, x0, t0 in steps)
    body = "".join(f'printf("%.17g ", log_density({call}));' for call in calls)
    return f'#include <stdio.h>\n#include "{name}.c"\nint main(void) {{ {body} }}\n'


def r_driver(name, theta, steps):
    def column(values):
        flat = f"c({listed(values)})"
        return f"matrix({flat}, {len(values)}, byrow = TRUE)" if np.ndim(values) > 1 else flat

    call = f"log_density({', '.join(map(column, zip(*steps, strict=True)))}, c({listed(theta)}))"
    return f'source("{name}.R"); cat(sprintf("%.17g", {call}), "\\n")\n'


def matlab_driver(name, theta, steps):
    columns = (f"[{'; '.join(map(listed, values))}]" for values in zip(*steps, strict=True))
    call = f"{name}({', '.join(columns)}, [{listed(theta)}])"
    return f"fprintf('%.17g ', {call}); fprintf('\\n');\n"


def run(folder, *command):
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=120, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def require(language):
    if shutil.which(PROGRAMS[language]) is None:
        pytest.skip(f"{PROGRAMS[language]} is not installed")


@pytest.fixture(scope="module", params=PROGRAMS)
def exported(request, tmp_path_factory):
    """The values of every case in one language. R and Octave are started only once."""
    require(language := request.param)
    folder, lines = tmp_path_factory.mktemp(language), []
    suffix, driver = {"c": ("c", c_driver), "r": ("R", r_driver)}.get(
        language, ("m", matlab_driver)
    )
    for name, (model, theta, good, bad) in CASES.items():
        source = expand(model, 2).render(language)
        (folder / f"{name}.{suffix}").write_text(source, encoding="ascii")
        lines.append(driver(name, theta, [*good, *bad]))
    if language == "c":
        for i, text in enumerate(lines):
            (folder / "main.c").write_text(text)
            run(folder, "cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "main.c", "-lm")
            lines[i] = run(folder, "./a.out")
    else:
        (folder / f"main.{suffix}").write_text("".join(lines))
        quiet = ["--no-gui", "--norc"] if language == "matlab" else ["--vanilla"]
        lines = run(folder, PROGRAMS[language], *quiet, f"main.{suffix}").splitlines()
    return {name: np.array(line.split(), float) for name, line in zip(CASES, lines, strict=True)}


@pytest.mark.parametrize("name", CASES)
def test_an_export_equals_lambdify_and_is_nan_where_the_series_does_not_hold(exported, name):
    model, theta, good, bad = CASES[name]
    params = dict(zip(model.parameters, theta, strict=True))
    want = expand(model, 2).lambdify()(*zip(*good, strict=True), **params)
    np.testing.assert_allclose(exported[name][: len(good)], want, rtol=1e-11, atol=1e-9)
    assert np.isnan(exported[name][len(good) :]).tolist() == [True] * len(bad)


def test_an_export_is_near_the_exact_cir_law(exported):
    (alpha, beta, sigma), x = CASES["cir"][1], np.array(STEPS[:3])[:, 0]
    scale = sigma**2 * -np.expm1(-alpha / 10) / (4 * alpha)
    law = stats.ncx2(4 * alpha * beta / sigma**2, 0.05 * np.exp(-alpha / 10) / scale, scale=scale)
    np.testing.assert_allclose(exported["cir"][:3], law.logpdf(x), atol=1e-6)


def test_r_takes_parameters_by_name_and_refuses_a_wrong_one(tmp_path):
    require("r")
    expansion = expand(Diffusion("-κ*x", "NULL"), 1)
    (tmp_path / "p.R").write_text(expansion.render("r"))
    script = """source("p.R")
        cat(log_density(0.1, 1, 0, 0, setNames(list(2, 0.5), c("NULL", "\\u03ba"))),
            inherits(try(log_density(0.1, 1, 0, 0, c(a = 2, b = 0.5))), "try-error"), ls())"""
    (tmp_path / "main.R").write_text(script)
    value, refused, *defined = run(tmp_path, "Rscript", "--vanilla", "main.R").split()
    assert float(value) == pytest.approx(expansion.lambdify()(0.1, 1, 0, 0, κ=0.5, NULL=2))
    assert (refused, defined) == ("TRUE", ["log_density"])


@pytest.mark.parametrize("name", CASES)
def test_the_python_module_refuses_the_same_steps(name):
    (model, theta, good, bad), module = CASES[name], {}
    exec(expand(model, 1).render("python"), module)
    params = dict(zip(model.parameters, theta, strict=True))
    want = expand(model, 1).lambdify()(*good[0], **params)
    assert module["log_density"](*good[0], **params) == pytest.approx(want, abs=1e-12)
    for step in bad:
        with pytest.raises(ValueError, match=r"outside its domain|spans a break"):
            module["log_density"](*step, **params)


@pytest.mark.parametrize(
    ("model", "language", "cause"),
    [
        (ExtendedVasicek(), "c", "no formula for alpha"),
        (VectorDiffusion("a", "f(t)", "1", undefined="f"), "python", "no formula for f"),
        (ExtendedVasicek("a", "steps(b, 1979-10-01)", "s"), "python", "Only data can place"),
    ],
)
def test_a_model_with_no_numbers_is_not_exported(model, language, cause):
    with pytest.raises(ModelError, match=cause):
        expand(model, 1).render(language)
