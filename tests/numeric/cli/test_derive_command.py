import pytest

GENERAL = ["--drift=mu(x, t)", "--diffusion=1"]


def test_derive_and_verify_take_undefined_functions(ratefit):
    words = ["--drift=k*(theta(t) - x)", "--diffusion=sigma(t)*sqrt(x)", "--undefined=theta, sigma"]
    report = ratefit("verify", *words, "--order=3", "--json").json
    assert (report["ok"], report["undefined"]) == (True, ["sigma", "theta"])
    run = ratefit("derive", *GENERAL, "--undefined=mu", "--order=1", "--explicit")
    assert "mu^(0,1)(y0, t)" in run.out
    level = ["--alpha=a", "--beta=2*f(t)", "--sigma=s", "--undefined=f"]
    assert "f'(t)" in ratefit("derive", *level, "--explicit").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (GENERAL, "--undefined"),
        ([*GENERAL, "--undefined=mu,nu"], "declares nu, but the model does not use it"),
        (["--model=cir", "--undefined=mu"], "declares mu"),
        ([*GENERAL, "--undefined=exp"], "cannot be a name"),
        ([*GENERAL, "--undefined=mu", "--format=python"], "of t alone"),
        (["--order=21", "--format=python"], "derived but not evaluated"),
    ],
)
def test_derive_names_what_it_cannot_do(ratefit, words, cause):
    run = ratefit("derive", *words)
    assert (run.code, run.out) == (2, "")
    assert cause in " ".join(run.err.split())
