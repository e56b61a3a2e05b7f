"""`lr_test`: a restricted model against a fuller one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from expansions.errors import ModelError
from numeric.checks import whole_number
from numeric.errors import (
    BoundWarning,
    DataWarning,
    EstimationError,
    IdentificationWarning,
    InputError,
    RatefitWarning,
    announce,
)
from numeric.estimation.result import LikelihoodResult, facts_of, fields_of, name_of
from numeric.inference.comparable import require_comparable
from numeric.inference.nesting import nesting
from numeric.inference.null_law import (
    NullLaw,
    adds_hidden,
    adds_unseen,
    chi2_failures,
    is_quick_by_euler,
    is_rejected_anyway,
    ready_for_test,
    resamples,
)
from numeric.inference.robust_ratio import scaled_law
from numeric.output.report import Report
from numeric.parallel import Progress, Runner

#: A statistic below this is the rounding error of two searches that ended at the same fit.
_ROUNDING = 1e-3


def lr_test(
    restricted: LikelihoodResult,
    full: LikelihoodResult,
    *,
    replications: int | None = None,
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
    replications : int, optional
        By default the p-value comes from the χ² law where that holds. It is simulated, by fitting
        both models to paths of the restricted one, for a test of a slowly reverting drift, a
        parameter that the restriction leaves undetermined or on a bound, and very few steps.
        Fits that need numerical densities are too slow for that, and get a warning.
        A number asks for that many paths in any case, and 0 for the χ² law. Where the residuals
        reject either model, that law is scaled by the robust variances, and paths take their shocks
        from the residuals.
    seed, jobs, scheduler, progress
        As in `intervals`.

    Returns
    -------
    LikelihoodRatio
        The test. It warns where the nesting cannot be confirmed, or the χ² law is doubtful.

    Raises
    ------
    ValueError
        For different data, likelihoods that cannot be compared, or a fit that did not converge.
    """
    restricted, full = ready_for_test(restricted, full)
    fits = {"the restricted model": restricted, "the full model": full}
    found = require_comparable(fits, "A likelihood-ratio test")
    df = full.n_free - restricted.n_free
    chosen = full.traits.is_selected
    if df == 0 and chosen:
        raise InputError(
            f"The data chose {name_of(full)}, which has no more parameters than the restricted "
            "model. To test a shape, give it a count."
        )
    if df <= 0:
        raise InputError(
            f"The restricted model, {name_of(restricted)}, must have fewer free parameters than "
            f"the full one, but has {restricted.n_free} to its {full.n_free}. "
            + ("Swap them." if df else "Rank them by AIC and BIC instead.")
        )
    nested = nesting(restricted, full)
    errors = sum(abs(fit.traits.loglik_error) for fit in fits.values())
    if (shortfall := restricted.loglik - full.loglik) > 1e-3 + 2 * errors:
        lower = f"The full model's log-likelihood is lower, by {shortfall:.3g}"
        if nested:
            raise EstimationError(f"{lower}: its fit missed the maximum. Give initial values.")
        raise InputError(f"{lower}, and it does not seem to hold the other. Rank them instead.")
    if nested is None and not adds_unseen(restricted, full):
        found.append(
            RatefitWarning(
                "The nesting cannot be confirmed: no parameters of the full model were found "
                "that give the restricted one. If there are none, or only in a limit, the χ² "
                "law does not hold. Rank the models by AIC and BIC, or ask for replications.",
                "nesting-unconfirmed",
            )
        )
    if chosen:
        found.append(
            RatefitWarning(
                "The p-value is too small: it takes the full model's count as given, but the same "
                "data chose it. Test a count that you set beforehand.",
                "count-chosen",
            )
        )
    statistic, simulation = max(0.0, -2 * shortfall), None
    p_value = chi2_p_value = float(special.chdtrc(df, statistic))
    failures, drawn = chi2_failures(restricted, full, nested), None
    rejected, scale = is_rejected_anyway(restricted, full), None
    if replications is not None:
        whole_number(replications, "replications", least=0)
    is_slow = (restricted.traits.is_slow or full.traits.is_slow) and not is_quick_by_euler(full)
    if not restricted.can_simulate:
        if replications:
            raise InputError("This kind of fit cannot be simulated. Leave `replications` out.")
        remedy = "Take the p-value as a rough guide."
    elif replications:
        runner = Runner(replications, seed, jobs, scheduler, progress)
        p_value, drawn = NullLaw(restricted, full).p_value(statistic, runner)
    elif replications is None and is_slow:
        remedy = "Give `replications=99` to simulate the p-value, which may take minutes here."
    elif replications is None and failures:
        runner, wide = Runner(1, seed, jobs, scheduler, progress), IdentificationWarning in failures
        try:
            p_value, drawn = NullLaw(restricted, full).quick_p_value(statistic, runner, wide)
        except (EstimationError, ModelError) as error:
            remedy = f"It is used since the p-value cannot be simulated. {error}"
    else:
        remedy = "Leave `replications` out, to simulate the p-value."
    if drawn is None:
        if rejected and (law := scaled_law(restricted, full, nested)):
            p_value, scale = law.p_value(statistic, df), law.scale
        adds_one_noise = df == 1 and nested and adds_hidden(restricted, full)
        if adds_one_noise and list(failures) == [BoundWarning] and replications != 0:
            # Half of all samples have their estimate on the bound (Chernoff, 1954).
            p_value = p_value / 2 if statistic > _ROUNDING else 1.0
            remedy = f"Its p-value is halved to allow for that. {remedy}"
        found += [
            kind(f"The χ² law is doubtful: {why}. {remedy}", "chi2-doubtful")
            for kind, why in failures.items()
        ]
    else:
        count, failed = len(drawn.outcomes), drawn.failures.total()
        simulation = {"replications": count, "failed": failed, "seed": drawn.seed}
        found += drawn.warnings
        found += [
            kind(f"The χ² law does not hold: {why}. The p-value is simulated.", "chi2-replaced")
            for kind, why in failures.items()
        ]
    if rejected:
        found.append(_misfit_warning(scale, bool(simulation) and resamples(restricted, full)))
    result = LikelihoodRatio(
        restricted, full, statistic, df, p_value, found, chi2_p_value, simulation, scale
    )
    announce(result.warnings)
    return result


def _misfit_warning(scale: float | None, is_resampled: bool) -> RatefitWarning:
    if is_resampled:
        how = "the simulated paths take their shocks from the residuals, not from the normal law"
    elif scale:
        how = f"the p-value is the robust one, for which the statistic is divided by {scale:.3g}"
    else:
        how = "the p-value may be far too small, and cannot be corrected for these fits"
    return DataWarning(f"The residuals reject the model, so {how}.", "robust-test")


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
        The p-value, from the χ² law, from its robust form, or by simulation.
    simulation : dict or None
        The ``replications``, how many ``failed``, and the ``seed``; None for the χ² law.
    scale : float or None
        For a robust p-value, the number by which the statistic was divided.
    """

    restricted: LikelihoodResult
    full: LikelihoodResult
    statistic: float
    df: int
    p_value: float
    warnings: list[RatefitWarning]
    _chi2_p_value: float
    simulation: dict[str, int] | None
    scale: float | None = None

    def table(self) -> pd.DataFrame:
        """Return a row for each model, with the test in the row of the full model."""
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
        if self.simulation:
            law = "from {replications} replications, seed {seed}".format(**self.simulation)
        elif self.scale:
            law = "robust to the shocks"
        elif self.p_value != self._chi2_p_value:
            law = "from an even mixture of 0 and the χ² law"
        if self.simulation or self.scale or self.p_value != self._chi2_p_value:
            law += f" (the χ² law gives {self._chi2_p_value:.3g})"
        return {
            "Restricted": f"{name_of(self.restricted)}; {self.restricted.label}",
            "Full": f"{name_of(self.full)}; {self.full.label}",
            "Data": facts_of(self.full).get("Data"),
            "p-value": f"{self.p_value:.3g}, {law}",
        }

    def notes(self) -> list[str]:
        notes = ["A small p-value speaks against the restricted model."]
        if (
            self.simulation
            and self.p_value * (self.simulation["replications"] - self.simulation["failed"]) < 1
        ):
            notes.append("No smaller p-value can come from so few `replications`.")
        return notes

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
            "simulation": self.simulation,
            "scale": self.scale,
        }
