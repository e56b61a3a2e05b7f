"""The result of a multivariate fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from numeric.data import RatePanel
from numeric.errors import RatefitWarning
from numeric.families.fractional import prediction
from numeric.families.fractional.bootstrap import Bootstrap
from numeric.families.fractional.diagnosis import doubts
from numeric.families.fractional.estimator import RiccatiEstimate
from numeric.families.fractional.noise import FractionalNoise
from numeric.families.fractional.problem import RiccatiProblem
from numeric.output.intervals import estimates_table, wald_interval
from numeric.output.report import Report


class MultivariateResult(Report):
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
    """

    def __init__(
        self,
        data: RatePanel,
        problem: RiccatiProblem,
        estimate: RiccatiEstimate,
        bootstrap: Bootstrap | None,
        warnings: Sequence[RatefitWarning],
    ) -> None:
        self.data, self._problem, self._bootstrap = data, problem, bootstrap
        self.variant, self.dt, self.horizon = problem.variant, problem.dt, problem.lag * problem.dt
        self.speed, self.sigma = estimate.speed, np.diag(estimate.sigma)
        self.level = problem.values.mean(axis=0)
        noise = problem.noise_at(estimate)
        self.hurst = noise.hurst if isinstance(noise, FractionalNoise) else None

        values = np.concatenate([self.level, estimate.vector()])
        names = pd.Index(parameter_names(problem.names)[: len(values)], name="parameter")
        self.params = pd.Series(values, names, name="estimate")
        errors = np.nan if bootstrap is None else bootstrap.std_errors
        self.std_errors = pd.Series(errors, names, name="std_error")

        fitted, gaps, pull = len(problem.values), data.values - self.level, self.speed * self.dt
        self.increments = self._frame(prediction.shocks(gaps, pull) / estimate.sigma)
        self.correlation = self.increments.iloc[: fitted - 1].corr().to_numpy()
        self.predictions: pd.DataFrame | None = None
        self.scores: pd.DataFrame | None = None
        if fitted < len(data):
            predicted = prediction.predict(gaps, pull, noise, self.dt, fitted)
            self.predictions = self._frame(self.level + predicted)
            self.scores = prediction.score(self.predictions, data.values)
        self.warnings = [
            *warnings,
            *doubts(problem, estimate, self.correlation),
            *([] if bootstrap is None else bootstrap.warnings),
        ]

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Normal intervals from the bootstrap standard errors."""
        return wald_interval(self.params, self.std_errors, level)

    def table(self) -> pd.DataFrame:
        """The estimates, with standard errors and 95% intervals where there was a bootstrap."""
        if self._bootstrap is None:
            return self.params.to_frame()
        return estimates_table(self.params, self.std_errors)

    def _frame(self, last_rows: np.ndarray) -> pd.DataFrame:
        dates, times = self.data.dates, pd.Index(self.data.times, name="t")
        index = times if dates is None else dates.rename("date")
        return pd.DataFrame(last_rows, index[-len(last_rows) :], list(self.data.columns))

    def title(self) -> str:
        return f"Multivariate Vasicek model, {self.variant} estimator"

    def facts(self) -> dict[str, Any]:
        problem, run = self._problem, self._bootstrap
        noise = "V(t) as given" if self.hurst is None else "fractional, H estimated"
        if isinstance(problem.noise, FractionalNoise):
            indices = ", ".join(f"{hurst:g}" for hurst in problem.noise.hurst)
            noise = (
                "Brownian" if set(problem.noise.hurst) == {0.5} else f"fractional, H = {indices}"
            )
        facts = {
            "data": self.data.describe(),
            "noise": noise + (", correlated" if problem.correlated else ""),
            "horizon": f"{self.horizon:.6g} ({problem.lag} steps of {self.dt:.6g})",
        }
        if self.predictions is not None:
            facts["held out"] = f"{len(self.predictions)} observations"
        if run is not None:
            facts["bootstrap"] = (
                f"{run.replications} draws ({run.failed} failed), blocks of {run.block} steps, "
                f"seed {run.seed}"
            )
        return facts

    def _details(self) -> dict[str, pd.DataFrame]:
        tables, names = {}, list(self.data.columns)
        if self._problem.correlated:
            tables["Correlation of the noise"] = pd.DataFrame(self.correlation, names, names)
        if self.scores is not None:
            tables["One-step predictions of the held-out rows"] = self.scores
        return tables

    def notes(self) -> list[str]:
        if self.variant != "published":
            return []
        return ["The published estimator is biased; it is here to reproduce the paper's figures."]

    def _fields(self) -> dict[str, Any]:
        run, described = self._bootstrap, ("replications", "failed", "block", "seed")
        return {
            "model": "multivariate-vasicek",
            "variant": self.variant,
            "columns": self.data.columns,
            "speed": self.speed,
            "level": self.level,
            "sigma": self.sigma,
            "hurst": self.hurst,
            "hurst_estimated": self._problem.noise is None,
            "correlation": self.correlation,
            "correlated": self._problem.correlated,
            "params": self.params,
            "std_errors": self.std_errors,
            "dt": self.dt,
            "horizon": self.horizon,
            "n_transitions": len(self._problem.values) - 1,
            "n_held_out": len(self.data) - len(self._problem.values),
            "bootstrap": run and {name: getattr(run, name) for name in described},
            "scores": self.scores,
            "data": self.data.to_dict(),
        }


def parameter_names(rates: Sequence[str]) -> list[str]:
    """The names of b, and then of `RiccatiEstimate.vector` with H."""
    pairs = [f"speed[{one},{other}]" for i, one in enumerate(rates) for other in rates[i:]]
    level, sigma, hurst = ([f"{kind}[{r}]" for r in rates] for kind in ("level", "sigma", "hurst"))
    return [*level, *pairs, *sigma, *hurst]
