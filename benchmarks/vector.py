"""Vector models: the whole fit of Heston's model, and time against the number of steps."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import numeric
from benchmarks.processes import document, plain_run
from benchmarks.timing import Row, race

STEP = 1 / 252
HESTON = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}
VASICEK = {"alpha11": 3, "alpha12": -1, "alpha21": 0.5, "alpha22": 2, "beta1": 0.04, "beta2": 0.06}
VASICEK |= {"sigma1": 0.02, "sigma2": 0.01, "rho12": 0.5}
#: The exact maximum on the first 3,463 days of the S&P 500 and the VIX, by Fourier inversion.
EXACT_LOGLIK = 25672.5506


def rows(heston_file: Path | None, monthly_file: Path | None) -> Iterator[Row]:
    """Time a whole command on any file with log_sp500 and variance, and then long fits."""
    if heston_file is not None:
        columns = "--column=log_sp500", "--column=variance", "--end=2003-09-30", "--dt=1/252"
        (ours, report), (theirs, _) = race(
            partial(document, "fit", heston_file, "--model=heston", *columns),
            partial(document, "fit", *plain_run(monthly_file), "--model=vasicek"),
            rounds=3,
        )
        assert abs(report["loglik"] - EXACT_LOGLIK) < 0.1
        work = f"`ratefit fit`, Heston, {report['n_transitions']:,} days, with its derivation"
        yield Row(work, "a plain run", ours, theirs, 8)
    for model, truth, method, order, values in (
        ("vasicek-2", VASICEK, "exact", "auto", _vasicek_path()),
        ("heston", HESTON, "expansion", 1, _heston_path()),
    ):
        sides = (
            partial(_fit, model, part, method, order) for part in (values, values[: 10**5 + 1])
        )
        (large, result), (small, _) = race(*sides, rounds=2)
        assert (abs(result.params - result.params.index.map(truth)) < 5 * result.std_errors).all()
        yield Row(f"Fit, {model}, {result.label}, 10⁶ steps", "the fit at 10⁵", large, small, 12)


def _fit(model: str, values: np.ndarray, method: str, order: int | str) -> numeric.FitResult:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit(model, values, method, order, dt=STEP)


def _vasicek_path() -> np.ndarray:
    times = STEP * np.arange(10**6 + 1)
    return numeric.simulate("vasicek-2", VASICEK, [0.04, 0.06], times, seed=1)[0]


def _heston_path() -> np.ndarray:
    """Exact steps of the variance, and the log price given them, by the trapezoid rule."""
    mu, kappa, theta, xi, rho = HESTON.values()
    variance = {"alpha": kappa, "beta": theta, "sigma": xi}
    v = numeric.simulate("cir", variance, theta, STEP * np.arange(10**6 + 1), seed=1)[0]
    integral = (v[1:] + v[:-1]) * STEP / 2
    shared = (np.diff(v) - kappa * (theta * STEP - integral)) / xi
    own = np.sqrt((1 - rho**2) * integral) * np.random.default_rng(2).normal(size=len(integral))
    return np.column_stack([np.r_[0, np.cumsum(mu * STEP - integral / 2 + rho * shared + own)], v])
