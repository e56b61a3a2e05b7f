"""Fits with noise or an unseen state: their speed, and their score on later data beside arch's."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import numeric
from benchmarks.processes import document, plain_run
from benchmarks.timing import Row, race

STEP = 1 / 252
#: What a user would give statsmodels for a rate in percent: the speed, level, volatility and noise.
START = np.array([0.1, 5.0, 1.0, 0.02])
#: Log-likelihoods this close count as the same maximum.
SAME = 0.01
#: The models are fitted from the first year to the second, and scored from then to the third.
FIRST, HOLDOUT, LAST = "1983", "1994", "2006"
HOLDOUT_HEADER = (
    "| Model | Parameters | Log-likelihood | Log score | Inside the 95% band |\n"
    "|---|--:|--:|--:|--:|"
)


def statsmodels_fit(rates: np.ndarray) -> float:
    """Fit a noisy Vasicek rate given its first value, with plain and robust standard errors."""
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    class NoisyVasicek(MLEModel):
        def __init__(self) -> None:
            super().__init__(rates[1:], k_states=1)
            self["design"] = self["selection"] = np.eye(1)

        def update(self, params: np.ndarray, **options: bool) -> None:
            speed, level, sigma, noise = super().update(params, **options)
            decay = np.exp(-speed * STEP)
            pull, variance = level * (1 - decay), sigma**2 * (1 - decay**2) / (2 * speed)
            self["transition", 0, 0], self["state_intercept", 0, 0] = decay, pull
            self["state_cov", 0, 0], self["obs_cov", 0, 0] = variance, noise**2
            # Under a flat prior the first state is the first value, give or take the noise.
            mean, spread = pull + decay * rates[0], variance + (decay * noise) ** 2
            self.ssm.initialize_known(np.array([mean]), np.array([[spread]]))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = NoisyVasicek().fit(START, method="bfgs", disp=False, cov_type="approx")
        found.cov_params_robust_approx  # noqa: B018
    return found.llf


def _our_fit(rates: np.ndarray) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        fit = numeric.fit("noisy-vasicek", rates, dt=STEP)
    fit.robust_std_errors  # noqa: B018
    return fit.loglik


def kalman_rows() -> Iterator[Row]:
    """Time the Kalman fit of the daily yield, whose best noise is none, and with noise added."""
    plain = numeric.load_example("treasury10y").values
    noisy = np.random.default_rng(0).normal(plain, 0.05)
    for work, rates in {
        f"Kalman fit of a noisy Vasicek rate, {len(plain):,} days": plain,
        "The same with 5 basis points of noise added": noisy,
    }.items():
        sides = partial(_our_fit, rates), partial(statsmodels_fit, rates)
        (ours, goal), (theirs, reached) = race(*sides, rounds=3)
        if abs(reached - goal) > SAME:
            raise RuntimeError(f"The maxima differ: ours is {goal}, and statsmodels' is {reached}.")
        yield Row(work, "statsmodels' BFGS from one good start", ours, theirs, 1 / 5)


def rows(monthly_file: Path | None) -> Iterator[Row]:
    """Time the Kalman fit beside statsmodels', and a whole command by each filter."""
    yield from kalman_rows()
    fit = partial(document, "fit", "--example=treasury10y", "--percent", "--dt=1/252")
    (plain, _), *timed = race(
        partial(document, "fit", *plain_run(monthly_file), "--model=vasicek"),
        partial(fit, "--model=noisy-vasicek"),
        partial(fit, "--model=log-volatility", f"--start={FIRST}", f"--end={HOLDOUT}"),
        rounds=3,
    )
    for (ours, found), limit in zip(timed, (2, 15), strict=True):
        name, days = found["model"]["name"], found["n_transitions"] + 1
        yield Row(f"`ratefit fit` of `{name}`, on {days:,} days", "a plain run", ours, plain, limit)


def arch_score(rates: np.ndarray, steps: int, **volatility: object) -> tuple[float, ...]:
    """Fit Vasicek's drift with Student's t to the first `steps`, and return a row of figures."""
    from arch import arch_model

    scale = 1e4  # arch needs changes near 1, so it gets basis points.
    changes, levels = scale * np.diff(rates), 100 * rates[:-1, None]
    model = partial(arch_model, mean="LS", dist="t", **volatility)
    fit = model(changes[:steps], levels[:steps]).fit(disp="off")
    assert fit.convergence_flag == 0
    whole = model(changes, levels).fix(fit.params)
    law, shape = whole.model.distribution, [fit.params["nu"]]
    errors, deviations = whole.resid[steps:], whole.conditional_volatility[steps:]
    score = law.loglikelihood(shape, errors, deviations**2) + len(errors) * np.log(scale)
    inside = np.mean(abs(errors / deviations) < law.ppf(0.975, shape))
    return len(fit.params), fit.loglikelihood + steps * np.log(scale), score, inside


def holdout_rows() -> Iterator[str]:
    """Score each model one day ahead on the later years of the daily yield, in decimals."""
    rates = numeric.load_example("treasury10y", percent=True, start=FIRST, end=LAST, dt=STEP)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        names = ["vasicek", "log-volatility", "log-volatility-jumps"]
        ranking = numeric.rank_models(names, rates, holdout=HOLDOUT)
    table = ranking.table()[["parameters", "log-lik.", "log score", "inside 95%"]]
    found = {f"`{name}`": tuple(table.loc[name]) for name in names}
    steps = ranking.fits["vasicek"].sample_size
    for name, volatility in {"GARCH": {}, "EGARCH": {"vol": "EGARCH", "o": 1}}.items():
        found[f"arch's {name} with Student's t"] = arch_score(rates.values, steps, **volatility)
    for name, (count, loglik, score, inside) in sorted(found.items(), key=lambda row: -row[1][2]):
        yield f"| {name} | {count:.0f} | {loglik:,.1f} | {score:,.1f} | {inside:.1%} |"
