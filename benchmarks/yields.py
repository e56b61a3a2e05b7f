"""A two-factor fit of a simulated panel of yields, beside statsmodels' Kalman filter."""

import warnings
from collections.abc import Iterator

import numpy as np

import numeric
from benchmarks.timing import HEADER, Row, race

MATURITIES = np.array([1, 2, 3, 5, 6, 11, 12, 36, 60, 120]) / 12
STEP, DATES = 1 / 12, 531
#: The level, then two each of the speeds, the volatilities and the lambdas, then h.
TRUTH = np.array([0.04, 0.025, 1.1, 0.011, 0.018, -0.05, -0.8, 0.002])
#: What a user who knows the usual sizes would give statsmodels. Ours takes no start.
START = np.array([0.05, 0.1, 1.0, 0.01, 0.01, 0.0, 0.0, 0.001])
POSITIVE = np.array([0, 1, 1, 1, 1, 0, 0, 1], bool)
#: Log-likelihoods this close count as the same maximum.
SAME = 5e-3


def system(theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the intercepts, loadings and decays, and the step and stationary variances."""
    level, speed, sigma, risk = theta[0], theta[1:3], theta[3:5], theta[5:7]
    years = MATURITIES[:, None]
    b, b2 = ((1 - np.exp(-k * years)) / k for k in (speed, 2 * speed))
    premium = -risk * sigma * (years - b) / speed - sigma**2 * (years - 2 * b + b2) / speed**2 / 2
    decay, stationary = np.exp(-speed * STEP), sigma**2 / (2 * speed)
    intercept = level + premium.sum(axis=1) / MATURITIES
    return intercept, b / years, decay, stationary * (1 - decay**2), stationary


def simulated() -> np.ndarray:
    """Draw a panel of the shape of McCulloch and Kwon's."""
    random = np.random.default_rng(0)
    intercept, loadings, decay, noise, stationary = system(TRUTH)
    factors = [random.normal(0, np.sqrt(stationary))]
    for _ in range(DATES - 1):
        factors.append(random.normal(decay * factors[-1], np.sqrt(noise)))
    return random.normal(intercept + np.array(factors) @ loadings.T, TRUTH[-1])


def statsmodels_fit(yields: np.ndarray) -> float:
    """Fit by BFGS, since the default stops short, with plain and robust standard errors."""
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    class TwoFactors(MLEModel):
        def __init__(self) -> None:
            super().__init__(yields, k_states=2)
            self["selection"] = np.eye(2)
            # The default tolerance freezes the covariance too soon for yields in decimals.
            self.ssm.tolerance = 0

        def transform_params(self, free: np.ndarray) -> np.ndarray:
            return np.where(POSITIVE, np.exp(free * POSITIVE), free)

        def untransform_params(self, theta: np.ndarray) -> np.ndarray:
            return np.where(POSITIVE, np.log(np.where(POSITIVE, theta, 1)), theta)

        def update(self, params: np.ndarray, **options: bool) -> None:
            theta = super().update(params, **options)
            intercept, loadings, decay, noise, stationary = system(theta)
            self["obs_intercept"], self["design"] = intercept[:, None], loadings
            self["obs_cov"] = theta[-1] ** 2 * np.eye(len(MATURITIES))
            self["transition"], self["state_cov"] = np.diag(decay), np.diag(noise)
            self.ssm.initialize_known(np.zeros(2, theta.dtype), np.diag(stationary))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = TwoFactors().fit(START, method="bfgs", maxiter=2000, disp=False, cov_type="approx")
        found.cov_params_robust_approx  # noqa: B018
    return found.llf


def rows() -> Iterator[Row]:
    """Ours includes the search from many starts and both kinds of standard error."""
    yields = simulated()

    def fit() -> float:
        return numeric.fit_yields(yields, MATURITIES, dt=STEP, factors=2).loglik

    (ours, goal), (theirs, reached) = race(fit, lambda: statsmodels_fit(yields), rounds=3)
    if abs(reached - goal) > SAME:
        raise RuntimeError(f"The maxima differ: ours is {goal}, and statsmodels' is {reached}.")
    work = f"Two-factor fit of {DATES} × {len(MATURITIES)} yields"
    yield Row(work, "statsmodels' BFGS from one good start", ours, theirs, 1 / 5)


if __name__ == "__main__":
    print(HEADER, *rows(), sep="\n")
