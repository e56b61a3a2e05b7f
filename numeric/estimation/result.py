"""The bases of every fit's result, and what inference may ask of one."""

import json
import math
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partialmethod
from statistics import NormalDist
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from numeric.checks import probability
from numeric.errors import EstimationError, InputError
from numeric.estimation.estimate import Rival
from numeric.estimation.objective import Objective
from numeric.estimation.sandwich import Sandwich, sandwich_of
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Status
from numeric.output.files import PathLike, write_atomically
from numeric.output.report import Report, plain


class EstimationResult(Report):
    """Estimates of any kind of model.

    Attributes
    ----------
    params, std_errors : pandas.Series
        By name. A standard error is 0 for a fixed parameter, and infinite where the data gives
        none; a warning then says why.
    covariance : pandas.DataFrame
    status : Status
        How the search ended.
    converged : bool
        If not, `params` is only where the search stopped.
    fixed : collection of str
        The parameters that were held.
    """

    #: The family's name in a saved file.
    kind: ClassVar[str]

    params: pd.Series
    covariance: pd.DataFrame
    status: Status
    fixed: Collection[str]
    #: The standard errors, where the square of one is beyond the range of floating point.
    _std_errors: np.ndarray | None = None

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def std_errors(self) -> pd.Series:
        errors = (
            np.sqrt(np.diagonal(self.covariance)) if self._std_errors is None else self._std_errors
        )
        return pd.Series(errors, self.params.index, copy=True)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Return Wald intervals, in the columns ``lower`` and ``upper``.

        Parameters
        ----------
        level : float
            The share of samples in which an interval is meant to hold the true value.
        """
        reach = NormalDist().inv_cdf((1 + probability(level)) / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - reach, "upper": self.params + reach})

    def table(self) -> pd.DataFrame:
        """Return the estimates, their standard errors and their 95% intervals."""
        if not self.converged:
            return pd.DataFrame({"stopped at": self.params})
        table = pd.DataFrame({"estimate": self.params, "std. error": self.std_errors})
        table[["lower 95%", "upper 95%"]] = self.conf_int()
        table.loc[table.index.isin(list(self.fixed)), table.columns[1:]] = np.nan
        return table.rename_axis("parameter")

    def save(self, path: PathLike) -> None:
        """Write the fit as JSON, for `load_fit`."""
        document = self.to_dict() | plain(self._saved_fields())
        write_atomically(path, json.dumps(document, indent=2, allow_nan=False) + "\n")

    def _fields(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "params": self.params,
            "std_errors": self.std_errors,
            "covariance": self.covariance.to_numpy(),
            "status": self.status.value,
            "converged": self.converged,
            "fixed": self.fixed,
        }

    def _saved_fields(self) -> dict[str, Any]:
        """Return the entries that a saved file holds beyond `to_dict`."""
        return {}


@dataclass(frozen=True)
class Traits:
    """What comparisons and simulations must know about how a likelihood was maximised.

    Attributes
    ----------
    loglik_error : float
        The approximate error of the log-likelihood, where the density is an approximation.
    is_discretised : bool
        Whether it is the likelihood of an Euler step, which compares only with others of its kind.
    is_selected : bool
        Whether the same data chose the number of parameters.
    is_slow : bool
        Whether a refit can take so long that a test should not simulate unasked.
    has_slow_profile : bool
        Whether a profile likelihood takes minutes, so that the default interval is Wald's.
    batch : int
        How many samples are best drawn at once.
    unseen, noisy : int
        The number of states that the data does not show, and of its columns that have noise.
    """

    loglik_error: float = 0.0
    is_discretised: bool = False
    is_selected: bool = False
    is_slow: bool = False
    has_slow_profile: bool = False
    batch: int = 25
    unseen: int = 0
    noisy: int = 0


class LikelihoodResult(EstimationResult):
    """Estimates that have a likelihood, and with it intervals, tests and rankings.

    A new family sets `kind`, and writes `title`, `sample_size`, `likelihood` and `observations`. If
    it also writes `draw_samples` and `refit`, it gets the bootstrap and simulated tests.

    Attributes
    ----------
    loglik, aic, bic : float
    robust_std_errors : pandas.Series
        Newey-West standard errors, which hold under heavy tails and clustered volatility. They are
        NaN where the estimates maximise no sum of log densities.
    robust_covariance : pandas.DataFrame
    lags : int
        The number of lags in the robust errors, which the data chose.
    n_free : int
        The number of estimated parameters.
    label : str
        The method, in a few words.
    rivals : pandas.DataFrame
        The other peaks of the likelihood that the search found, the highest first: a row of
        parameters for each, with its ``log-likelihood``.
    """

    loglik: float
    _bounds: Mapping[str, tuple[float, float]] = MappingProxyType({})
    _rivals: Sequence[Rival] = ()
    #: A fit that was loaded without its data has the robust covariance from its file.
    _saved_sandwich: Sandwich | None = None

    def __init_subclass__(cls) -> None:
        """Keep subclasses working that were written with the hook names of version 0.2."""
        own = vars(cls)
        if "_kind" in own:
            cls.kind = own["_kind"]
        if "_sample_size" in own:
            setattr(cls, "sample_size", property(own["_sample_size"]))  # noqa: B010
        for hook, old in (("likelihood", "_objective"), ("observations", "_observations")):
            if old in own:
                setattr(cls, hook, partialmethod(own[old], "Inference"))

    @property
    def n_free(self) -> int:
        return sum(name not in self.fixed for name in self.params.index)

    @property
    def label(self) -> str:
        return "maximum likelihood"

    @property
    def aic(self) -> float:
        return 2 * self.n_free - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.sample_size) * self.n_free - 2 * self.loglik

    @cached_property
    def sandwich(self) -> Sandwich:
        """The robust covariance with its lags and degrees of freedom, found when first needed."""
        found = self._saved_sandwich
        if found is None and self.converged:
            with suppress(InputError):  # The fit has no likelihood, or no data.
                found = self._find_sandwich()
        return found or Sandwich.without_scores(np.full(self.covariance.shape, np.nan))

    def _find_sandwich(self) -> Sandwich | None:
        return sandwich_of(self.likelihood(), self.params.to_numpy(), self.covariance.to_numpy())

    @property
    def robust_covariance(self) -> pd.DataFrame:
        names = self.params.index
        return pd.DataFrame(self.sandwich.covariance, names, names, copy=True)

    @property
    def robust_std_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(self.sandwich.covariance.diagonal()), self.params.index)

    @cached_property
    def lags(self) -> int:
        return self.sandwich.lags

    def table(self) -> pd.DataFrame:
        """Return the estimates, their standard errors, 95% intervals and any robust errors."""
        table = super().table()
        if self.converged and self.robust_std_errors.notna().any():
            table["robust error"] = self.robust_std_errors.where(table["std. error"].notna())
        return table

    def _shown_table(self) -> pd.DataFrame:
        """Put the robust errors beside the plain ones."""
        table = self.table()
        if "robust error" in table:
            table.insert(2, "robust error", table.pop("robust error"))
        return table

    @property
    def rivals(self) -> pd.DataFrame:
        rows = [[*rival.theta, rival.loglik] for rival in self._rivals]
        index = pd.RangeIndex(1, len(rows) + 1, name="rival")
        return pd.DataFrame(rows, index, [*self.params.index, "log-likelihood"], float)

    @property
    @abstractmethod
    def sample_size(self) -> int:
        """The number of observations, for the BIC."""

    @abstractmethod
    def likelihood(self) -> Objective:
        """Return the likelihood whose maximum this is, or raise an InputError that says why not."""

    @abstractmethod
    def observations(self) -> list[np.ndarray]:
        """Return the observed values and then any steps, which tell whether fits share a sample."""

    def draw_samples(
        self, theta: np.ndarray, count: int, random: np.random.Generator
    ) -> np.ndarray:
        """Draw `count` samples like the data from the model at `theta`, along the first axis."""
        raise NotImplementedError

    def refit(self, values: np.ndarray) -> "LikelihoodResult":
        """Fit the same model in the same way to one sample from `draw_samples`."""
        raise NotImplementedError

    def with_shocks(self, innovations: np.ndarray, run: int) -> "LikelihoodResult":
        """Return the fit with a `draw_samples` that resamples `innovations`, in runs of dates."""
        return self

    @property
    def can_simulate(self) -> bool:
        """Whether the family has written `draw_samples` and `refit`."""
        return type(self).draw_samples is not LikelihoodResult.draw_samples

    @property
    def can_resample(self) -> bool:
        """Whether the family has written `with_shocks`."""
        return type(self).with_shocks is not LikelihoodResult.with_shocks

    @property
    def traits(self) -> Traits:
        """What comparisons and simulations must know about the likelihood."""
        return Traits()

    @property
    def space(self) -> ParameterSpace:
        """The fixed values and the bounds with which the fit was made."""
        held = {name: value for name, value in self.params.items() if name in self.fixed}
        return ParameterSpace.of(list(self.params.index), None, held, self._bounds)

    def _name(self) -> str:
        """Return the model, in a few words."""
        return self.title()

    def _basis_facts(self) -> dict[str, Any]:
        """Return the lines by which a summary that builds on this fit names it."""
        return {"Model": self._name(), "Method": self.label}

    def _details(self) -> dict[str, pd.DataFrame]:
        close = any(warning.code == "rival-peak" for warning in self.warnings)
        return {"Rival peaks": self.rivals.head(3)} if close and self._rivals else {}

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {
            "loglik": self.loglik,
            "aic": self.aic,
            "bic": self.bic,
            "robust_std_errors": self.robust_std_errors,
            "robust_covariance": self.sandwich.covariance,
            "lags": self.lags,
            "bounds": self._bounds,
            "rivals": [
                {"params": pd.Series(rival.theta, self.params.index), "loglik": rival.loglik}
                for rival in self._rivals
            ],
        }


def labelled(names: Sequence[str], theta: np.ndarray, covariance: np.ndarray) -> dict[str, Any]:
    """Return the fields ``params`` and ``covariance`` of a result."""
    index = pd.Index(names, dtype=object, name="parameter")
    return {
        "params": pd.Series(theta, index, float, copy=True),
        "covariance": pd.DataFrame(covariance, index, index, copy=True),
    }


def require_estimate(fit: Any, purpose: str, offers: str = "likelihood") -> None:
    """Refuse anything but a fit that converged and `offers` this member.

    The message starts with the `purpose`, such as "A forecast".
    """
    if isinstance(fit, EstimationResult) and not getattr(fit, offers, None):
        raise InputError(f"{purpose} is not available for this kind of fit ({fit.title()}).")
    if not isinstance(fit, LikelihoodResult):
        raise InputError(
            f"{purpose} needs the result of fit or load_fit, not a {type(fit).__name__}."
        )
    if not fit.converged:
        raise EstimationError(
            f"{purpose} needs estimates, but the fit of {name_of(fit)} did not converge. "
            "Try a simpler model, bounds, other initial values or another method."
        )


def no_data_error() -> InputError:
    """Return the error of a loaded fit whose observations are needed."""
    return InputError("This work needs the data, which a saved fit does not hold. Fit again.")


def name_of(fit: LikelihoodResult) -> str:
    """Return the model's name, with the values that were held."""
    held = ", ".join(f"{n} = {value:g}" for n, value in fit.params.items() if n in fit.fixed)
    return fit._name() + (f" ({held})" if held else "")


def facts_of(fit: LikelihoodResult) -> dict[str, Any]:
    """Return the lines of a summary that say which fit it builds on."""
    return fit._basis_facts()


def fields_of(fit: LikelihoodResult) -> dict[str, Any]:
    """Return the entries of a JSON document that say which fit it builds on."""
    fields, kept = fit.to_dict(), ("model", "method", "order", "params", "fixed", "data")
    return {key: fields[key] for key in kept if key in fields}
