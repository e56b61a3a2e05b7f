"""`lr_test`: a restricted model against a fuller one."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from numeric.checks import whole_number
from numeric.errors import (
    BoundWarning,
    EstimationError,
    IdentificationWarning,
    InputError,
    MeanReversionWarning,
    RatefitWarning,
    announce,
)
from numeric.estimation.result import LikelihoodResult, facts_of, fields_of, name_of
from numeric.families.diffusion.result import FitResult
from numeric.inference.comparable import require_comparable, truncation_error
from numeric.inference.fits import reverts_slowly, speed_is_estimated
from numeric.inference.nesting import Nesting, nesting
from numeric.inference.resampling import refit, resample
from numeric.output.report import Report
from numeric.parallel import Progress, Runner

_REMEDY = "Ask for replications, to simulate the p-value."


def lr_test(
    restricted: LikelihoodResult,
    full: LikelihoodResult,
    *,
    replications: int = 0,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "LikelihoodRatio":
    """Test a model against a fuller one that has it as a special case.

    Parameters
    ----------
    restricted, full : FitResult or another fit with a likelihood
        Maximum-likelihood fits to the same data. The restricted one has fewer free parameters:
        it is a simpler model, or the same with some `fixed`.
    replications : int
        If not 0, the p-value comes from fitting both models to so many paths of the restricted
        fit, in place of the χ² law.
    seed, jobs, scheduler, progress
        As in `intervals`.

    Returns
    -------
    LikelihoodRatio
        It warns where the nesting cannot be confirmed, or the χ² law is doubtful.

    Raises
    ------
    ValueError
        For different data, likelihoods that cannot be compared, or a fit that did not converge.
    """
    fits = {"the restricted model": restricted, "the full model": full}
    found = require_comparable(fits, "A likelihood-ratio test")
    df = full.n_free - restricted.n_free
    if df <= 0:
        raise InputError(
            f"The restricted model, {name_of(restricted)}, must have fewer free parameters than "
            f"the full one, but has {restricted.n_free} to its {full.n_free}. "
            + ("Swap them." if df else "Rank them by AIC and BIC instead.")
        )
    nested = nesting(restricted, full)
    errors = sum(abs(truncation_error(fit)) for fit in fits.values())
    if (shortfall := restricted.loglik - full.loglik) > 1e-3 + 2 * errors:
        lower = f"The full model's log-likelihood is lower, by {shortfall:.3g}"
        if nested:
            raise EstimationError(f"{lower}: its fit missed the maximum. Give initial values.")
        raise InputError(f"{lower}, and it does not seem to hold the other. Rank them instead.")
    if nested is None:
        found.append(
            RatefitWarning(
                "The nesting cannot be confirmed: no parameters of the full model were found "
                "that give the restricted one. If there are none, or only in a limit, the χ² "
                "law does not hold. Rank the models by AIC and BIC, or ask for replications.",
                "nesting-unconfirmed",
            )
        )
    statistic, simulation = max(0.0, -2 * shortfall), None
    p_value = chi2_p_value = float(special.chdtrc(df, statistic))
    if whole_number(replications, "replications", least=0):
        if not (isinstance(restricted, FitResult) and isinstance(full, FitResult)):
            raise InputError(
                "Only the fit of a diffusion can be simulated. Leave `replications` out."
            )
        runner = Runner(replications, seed, jobs, scheduler, progress)
        drawn = resample(restricted, partial(_statistic, restricted, full), runner)
        p_value = (1 + np.sum(np.array(drawn.values) >= statistic)) / (1 + len(drawn.values))
        failed = drawn.failures.total()
        simulation = {"replications": replications, "failed": failed, "seed": runner.seed}
        found += drawn.warnings
    else:
        found += _chi2_warnings(restricted, full, nested)
    result = LikelihoodRatio(
        restricted, full, statistic, df, float(p_value), found, chi2_p_value, simulation
    )
    announce(result.warnings)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodRatio(Report):
    """A likelihood-ratio test.

    Attributes
    ----------
    restricted, full : FitResult
    statistic : float
        Twice the gain in log-likelihood.
    df : int
    p_value : float
        By the χ² law, or by simulation if there were replications.
    """

    restricted: LikelihoodResult
    full: LikelihoodResult
    statistic: float
    df: int
    p_value: float
    warnings: list[RatefitWarning]
    _chi2_p_value: float
    _simulation: dict[str, int] | None

    def table(self) -> pd.DataFrame:
        """A row for each model; that of the full one has the test."""
        fits = [self.restricted, self.full]
        return pd.DataFrame(
            {
                "parameters": [fit.n_free for fit in fits],
                "log-lik.": [fit.loglik for fit in fits],
                "AIC": [fit.aic for fit in fits],
                "BIC": [fit.bic for fit in fits],
                "statistic": [np.nan, self.statistic],
                "df": [np.nan, self.df],
                "p-value": [np.nan, self.p_value],
            },
            pd.Index(["restricted", "full"], name="model"),
        )

    def title(self) -> str:
        return "Likelihood-ratio test"

    def facts(self) -> dict[str, Any]:
        law = f"from the χ² law with {self.df} degree{'s' * (self.df > 1)} of freedom"
        if self._simulation:
            law = "from {replications} replications, seed {seed}".format(**self._simulation)
            law += f" (the χ² law gives {self._chi2_p_value:.3g})"
        return {
            "Restricted": f"{name_of(self.restricted)}; {self.restricted.label}",
            "Full": f"{name_of(self.full)}; {self.full.label}",
            "Data": facts_of(self.full).get("Data"),
            "p-value": f"{self.p_value:.3g}, {law}",
        }

    def notes(self) -> list[str]:
        return [
            "A small p-value speaks against the restricted model. It is too small if the "
            "residuals have heavy tails or are autocorrelated, so check them."
        ]

    def _fields(self) -> dict[str, Any]:
        def side(fit: LikelihoodResult) -> dict[str, Any]:
            return fields_of(fit) | {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}

        return {
            "restricted": side(self.restricted),
            "full": side(self.full),
            "statistic": self.statistic,
            "df": self.df,
            "p_value": self.p_value,
            "chi2_p_value": self._chi2_p_value,
            "simulation": self._simulation,
        }


def _statistic(restricted: FitResult, full: FitResult, values: np.ndarray) -> float:
    return max(0.0, 2 * (refit(full, values).loglik - refit(restricted, values).loglik))


def _chi2_warnings(
    restricted: LikelihoodResult, full: LikelihoodResult, nested: Nesting | None
) -> list[RatefitWarning]:
    """Where the χ² law fails."""
    reasons: dict[type[RatefitWarning], str] = {}
    if nested and nested.unidentified:
        reasons[IdentificationWarning] = (
            f"under the restriction the data cannot determine {', '.join(nested.unidentified)}"
        )
    if nested and nested.on_bound:
        reasons[BoundWarning] = f"the restriction puts {', '.join(nested.on_bound)} on a bound"
    if _tests_a_slow_drift(restricted, full):
        reasons[MeanReversionWarning] = (
            "the restricted model reverts slowly or not at all for the length of the sample, "
            "and a test of the drift then rejects too often"
        )
    return [
        kind(f"The χ² law is doubtful: {why}. {_REMEDY}", "chi2-doubtful")
        for kind, why in reasons.items()
    ]


def _tests_a_slow_drift(restricted: LikelihoodResult, full: LikelihoodResult) -> bool:
    return (
        isinstance(restricted, FitResult)
        and isinstance(full, FitResult)
        and _drift_parameters(full) > _drift_parameters(restricted)
        and speed_is_estimated(full)
        and reverts_slowly(restricted)
    )


def _drift_parameters(fit: FitResult) -> int:
    return sum(fit.model.drift.has(s) for s in fit.model.symbols if s.name not in fit.fixed)
