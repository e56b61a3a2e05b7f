"""The result of a multivariate fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.data import RatePanel
from numeric.errors import RatefitWarning
from numeric.estimation.result import EstimationResult, labelled
from numeric.estimation.status import Status
from numeric.families.fractional import prediction
from numeric.families.fractional.bootstrap import Bootstrap
from numeric.families.fractional.diagnosis import estimate_warnings
from numeric.families.fractional.estimator import RiccatiEstimate
from numeric.families.fractional.noise import FractionalNoise
from numeric.families.fractional.problem import RiccatiProblem

BOOTSTRAP_KEYS = ("replications", "failed", "block", "seed")


@dataclass(frozen=True)
class Setting:
    """What was fitted and how, under the keys that it has in JSON."""

    columns: list[str]
    hurst_estimated: bool
    correlated: bool
    n_transitions: int
    n_held_out: int
    bootstrap: dict[str, int] | None
    data: dict[str, Any]
    description: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultivariateResult(EstimationResult):
    """A fitted multivariate Vasicek model, dr = Θ(b − r)dt + σdX.

    Attributes
    ----------
    speed, level, sigma : numpy.ndarray
        The symmetric matrix Θ, the vector b and the diagonal matrix σ.
    hurst : numpy.ndarray or None
        H of each rate, given or estimated; None where V(t) was given.
    correlation : numpy.ndarray
        The correlation matrix of the recovered noise, over the rows that were fitted.
    params, std_errors : pandas.Series
        Every estimate by name. The standard errors are NaN without a bootstrap.
    variant : str
    dt, horizon : float
        The step and the horizon that were used.
    data : RatePanel
        All the observations, also those held out.
    increments : pandas.DataFrame
        The recovered steps of X, each at the date or time when it ends.
    predictions, scores : pandas.DataFrame or None
        The held-out rows, each predicted one step ahead, and the errors beside a random walk's.

    A fit that was loaded from a file has no `data`, `increments` or `predictions`.
    """

    kind = "fractional"

    params: pd.Series
    covariance: pd.DataFrame
    warnings: list[RatefitWarning]
    speed: np.ndarray
    level: np.ndarray
    sigma: np.ndarray
    hurst: np.ndarray | None
    correlation: np.ndarray
    variant: str
    dt: float
    horizon: float
    scores: pd.DataFrame | None
    _setting: Setting
    status: Status = Status.CONVERGED
    fixed: tuple[str, ...] = ()
    data: RatePanel | None = None
    increments: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None

    @property
    def std_errors(self) -> pd.Series:
        return super().std_errors.rename("std_error")

    def table(self) -> pd.DataFrame:
        """Return the estimates, with standard errors and 95% intervals after a bootstrap."""
        return super().table() if self._setting.bootstrap else self.params.to_frame("estimate")

    def title(self) -> str:
        return f"Multivariate Vasicek model, {self.variant} estimator"

    def facts(self) -> dict[str, Any]:
        setting, noise = self._setting, "V(t) as given"
        if setting.hurst_estimated:
            noise = "fractional, H estimated"
        elif self.hurst is not None:
            indices = ", ".join(f"{hurst:g}" for hurst in self.hurst)
            noise = "Brownian" if set(self.hurst) == {0.5} else f"fractional, H = {indices}"
        facts = {
            "data": setting.description,
            "noise": noise + (", correlated" if setting.correlated else ""),
            "horizon": f"{self.horizon:.6g} ({self.horizon / self.dt:.0f} steps of {self.dt:.6g})",
        }
        if setting.n_held_out:
            facts["held out"] = f"{setting.n_held_out} observations"
        if setting.bootstrap:
            facts["bootstrap"] = (
                "{replications} draws ({failed} failed), blocks of {block} steps, seed {seed}"
            ).format(**setting.bootstrap)
        return facts

    def _details(self) -> dict[str, pd.DataFrame]:
        tables, names = {}, self._setting.columns
        if self._setting.correlated:
            tables["Correlation of the noise"] = pd.DataFrame(self.correlation, names, names)
        if self.scores is not None:
            tables["One-step predictions of the held-out rows"] = self.scores
        return tables

    def notes(self) -> list[str]:
        if self.variant != "published":
            return []
        return ["The published estimator is biased; it is here to reproduce the paper's figures."]

    def _fields(self) -> dict[str, Any]:
        own = (
            "variant",
            "speed",
            "level",
            "sigma",
            "hurst",
            "correlation",
            "dt",
            "horizon",
            "scores",
        )
        return {
            "model": "multivariate-vasicek",
            **{name: getattr(self, name) for name in own},
            **super()._fields(),
            **vars(self._setting),
        }


def multivariate_result(
    data: RatePanel,
    problem: RiccatiProblem,
    estimate: RiccatiEstimate,
    bootstrap: Bootstrap | None,
    warnings: Sequence[RatefitWarning],
) -> MultivariateResult:
    """Return the result of a fit to the first rows of `data`, with predictions of the rest."""

    def frame(last_rows: np.ndarray) -> pd.DataFrame:
        index = pd.Index(data.times, name="t") if data.dates is None else data.dates.rename("date")
        return pd.DataFrame(last_rows, index[-len(last_rows) :], list(data.columns))

    level, noise = problem.values.mean(axis=0), problem.noise_at(estimate)
    theta = np.concatenate([level, estimate.vector()])
    covariance = bootstrap.covariance if bootstrap else np.full((len(theta),) * 2, np.nan)
    fitted, gaps, pull = len(problem.values), data.values - level, estimate.speed * problem.dt
    increments = frame(prediction.shocks(gaps, pull) / estimate.sigma)
    correlation = increments.iloc[: fitted - 1].corr().to_numpy()
    predictions = None
    if fitted < len(data):
        predictions = frame(level + prediction.predict(gaps, pull, noise, problem.dt, fitted))
    return MultivariateResult(
        **labelled(parameter_names(problem.names)[: len(theta)], theta, covariance),
        warnings=[
            *warnings,
            *estimate_warnings(problem, estimate, correlation),
            *(bootstrap.warnings if bootstrap else []),
        ],
        speed=estimate.speed,
        level=level,
        sigma=np.diag(estimate.sigma),
        hurst=noise.hurst if isinstance(noise, FractionalNoise) else None,
        correlation=correlation,
        variant=problem.variant,
        dt=problem.dt,
        horizon=problem.lag * problem.dt,
        scores=None if predictions is None else prediction.score(predictions, data.values),
        _setting=Setting(
            list(data.columns),
            problem.noise is None,
            problem.correlated,
            fitted - 1,
            len(data) - fitted,
            {name: getattr(bootstrap, name) for name in BOOTSTRAP_KEYS} if bootstrap else None,
            data.to_dict(),
            data.describe(),
        ),
        data=data,
        increments=increments,
        predictions=predictions,
    )


def parameter_names(rates: Sequence[str]) -> list[str]:
    """Return the names of b, and then of `RiccatiEstimate.vector` with H."""
    pairs = [f"speed[{one},{other}]" for i, one in enumerate(rates) for other in rates[i:]]
    level, sigma, hurst = ([f"{kind}[{r}]" for r in rates] for kind in ("level", "sigma", "hurst"))
    return [*level, *pairs, *sigma, *hurst]
