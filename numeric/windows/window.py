"""One window: its fit, its mean curve, its Euler paths and its tests."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.models.catalogue import scalar_model
from numeric.data import RateSeries
from numeric.errors import DataWarning, RatefitWarning
from numeric.families.diffusion.result import FitResult
from numeric.inference.residuals import Residuals, residuals_of
from numeric.parallel import Failure
from numeric.processes.process import steps_of
from numeric.transitions.registry import transition_of
from numeric.windows.levy import euler_paths, wiener_paths
from numeric.windows.mean_curve import mean_curve
from numeric.windows.statistics import chi_square, t_tests


class Window:
    """The fit and the tests of one window.

    Where there is no estimate, `failure` says why, and all but `series` and `warnings` is None.

    Attributes
    ----------
    series : RateSeries
    fit : FitResult or None
    failure : str or None
    curve : pandas.DataFrame or None
        By date or time: the ``observed`` rate, the ``mean`` curve from the first observation,
        the ``simulated`` mean of the paths, and the ``t`` and ``p_value`` of their difference.
    paths : numpy.ndarray or None
        The Euler paths, with shape (paths, observations).
    residuals : numpy.ndarray or None
        One for each step; standard normal if the model holds.
    chi_square : ChiSquare or None
        The test of normal residuals, which is also None with fewer than 10 residuals.
    warnings : list of RatefitWarning
    """

    def __init__(
        self, series: RateSeries, outcome: FitResult | Failure, paths: int, seed: tuple[int, int]
    ) -> None:
        self.series, self._n_paths, self._seed = series, paths, seed
        self.fit = None if isinstance(outcome, Failure) else outcome
        self.failure = outcome.reason if isinstance(outcome, Failure) else None
        self.curve: pd.DataFrame | None = None
        self.residuals: np.ndarray | None = None
        self.chi_square = None
        self.warnings: list[RatefitWarning] = []
        if self.fit is None:
            return
        residuals = self._residuals(self.fit)
        self.residuals = residuals.values[:, 0]
        self.chi_square = chi_square([residuals.values[:, 0]])
        self.curve = self._curve(self.fit)
        self.warnings = [*self.fit.warnings, *residuals.warnings]
        if self.curve["p_value"].iloc[1:].isna().any():
            self.warnings.append(
                DataWarning(
                    "The mean curve or an Euler path explodes, so some t-tests are missing. "
                    "Try longer windows, bounds or a simpler model.",
                    "exploding-path",
                )
            )

    @property
    def paths(self) -> np.ndarray | None:
        # The paths are redrawn from the seed, since storing them all would fill the memory.
        return None if self.fit is None else self._paths(self.fit)

    def _paths(self, fit: FitResult) -> np.ndarray:
        times = self.series.times
        wiener = wiener_paths(times, self._n_paths, self._random(0))
        return euler_paths(
            fit.fitted_process.process,
            fit.params.to_numpy(),
            self.series.values[0],
            times,
            wiener,
            self._random(2),
        )

    def _random(self, stream: int) -> np.random.Generator:
        seed, position = self._seed
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(position, stream)))

    def _residuals(self, fit: FitResult) -> Residuals:
        """Return the residuals under the transition law that the method assumes."""
        if fit.method not in ("least-squares", "euler"):
            return residuals_of(fit)
        steps = steps_of(self.series.values, self.series.times)
        shocks = transition_of(fit.model, "euler").normal_scores(steps, fit.params.to_numpy())
        return Residuals(shocks, "the Euler step")

    def _curve(self, fit: FitResult) -> pd.DataFrame:
        values, times, dates = self.series.values, self.series.times, self.series.dates
        theta = fit.params.to_numpy()
        mean, error = mean_curve(scalar_model(fit.model), theta, values[0], times, self._random(1))
        columns = {"observed": values, "mean": mean, **t_tests(self._paths(fit), mean, error)}
        index = pd.Index(times, name="time") if dates is None else dates.rename("date")
        return pd.DataFrame(columns, index)

    @cached_property
    def ends(self) -> tuple[str, str]:
        return self.series.label(0), self.series.label(-1)

    def to_dict(self) -> dict[str, Any]:
        first, last = self.ends
        fields = {"first": first, "last": last, "n_observations": len(self.series)}
        fit = {} if self.fit is None else self.fit.to_dict()
        kept = ("method", "order", "params", "std_errors", "loglik", "aic", "bic", "half_life")
        return fields | {
            "failure": self.failure,
            **{key: fit.get(key) for key in kept},
            "chi_square": self.chi_square and vars(self.chi_square),
            "curve": None if self.curve is None else self.curve.reset_index().to_dict("list"),
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        state = "no estimate" if self.fit is None else self.fit.label
        return f"<Window {' to '.join(self.ends)}: {state}>"
