"""`simulate_scenarios`: the rate, its discount factor and its curves under the pricing measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from expansions.arguments import finite_number
from numeric.checks import generator, settle_seed
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.output.report import Report
from numeric.pricing.engines.base import require_finite
from numeric.pricing.engines.choice import path_model_of
from numeric.pricing.engines.paths import PathModel
from numeric.pricing.engines.sampling import Sampling
from numeric.pricing.exact import Priceable, basis_of
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.start import Params
from numeric.pricing.terms import equal_steps, years_ahead

#: The limit on paths times steps. With three factors that many take 3 GB.
_MAX_VALUES = 10**8
_CHECKED_TIMES = 5
#: A simulated price gets a warning if its standard error is over this share of it.
_NOISY = 0.1
#: A normal mean misses by more than this many standard errors once in 150,000 times.
_UNLIKELY = 4.5
#: Rounding over many steps may move a mean by this share of it, so no standard error is smaller.
_ROUNDING = 1e-12
#: Substeps bias a mean by less than this share, which Sobol paths may be precise enough to show.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Report):
    """Risk-neutral paths, with a check that they reprice today's curve.

    `simulate_scenarios` returns it. The tables of paths have a row for each time `t`, in years from
    today, and a column for each path.

    Attributes
    ----------
    times : array
    factors : array
        By time, path and factor. The factors are the model's states, except that
        Hull-White's is the rate.
    maturities : array
        The maturities of the zero rates in `to_frame`.
    seed : int or None
    sampling : str
    warnings : list of RatefitWarning
    """

    times: np.ndarray
    factors: np.ndarray
    maturities: np.ndarray
    seed: int | None
    warnings: list[RatefitWarning]
    _integrals: np.ndarray
    _basis: Basis
    _model: PathModel
    _sampling: Sampling

    @property
    def sampling(self) -> str:
        """The kind of sampling: "independent", "antithetic" or "sobol"."""
        return self._sampling.kind

    @property
    def rates(self) -> pd.DataFrame:
        """The short rate."""
        return self._by_time(self._model.short_rate(self.times, self.factors))

    @property
    def discount_factors(self) -> pd.DataFrame:
        """The discount factor exp(-∫r) from today. A price is the mean of a payoff times this."""
        return self._by_time(np.exp(-self._integrals))

    def bond_prices(self, maturity: float) -> pd.DataFrame:
        """Return, at each time, the price of a bond that pays 1 `maturity` years later."""
        term = _positive(finite_number(maturity, "`maturity`"))
        announce(self._further_warnings(self.times[-1] + term))
        return self._by_time(np.exp(self._log_bonds(slice(None), self.times + term)))

    def zero_rates(self, maturity: float) -> pd.DataFrame:
        """Return, at each time, the continuously compounded rate for the next `maturity` years."""
        term = _positive(finite_number(maturity, "`maturity`"))
        announce(self._further_warnings(self.times[-1] + term))
        return self._by_time(-self._log_bonds(slice(None), self.times + term) / term)

    def curves(self, time: float, maturities: Any) -> pd.DataFrame:
        """Return the zero rates of each path at `time`, by `maturities` that count from then."""
        row = int(abs(self.times - finite_number(time, "`time`")).argmin())
        if abs(self.times[row] - time) > 1e-6:
            raise InputError(f"No step ends at {time:g}. The nearest ends at {self.times[row]:g}.")
        terms = _positive(maturities).ravel()
        announce(self._further_warnings(time + terms.max()))
        rates = -self._log_bonds(np.full(len(terms), row), self.times[row] + terms) / terms[:, None]
        return pd.DataFrame(rates, pd.Index(terms, name="maturity"), self._names)

    def to_frame(self) -> pd.DataFrame:
        """Return the rate, the discount factor and any zero rates, by path and time."""
        columns = {"rate": self.rates, "discount_factor": self.discount_factors}
        columns |= {f"zero_rate_{term:g}": self.zero_rates(term) for term in self.maturities}
        paths = np.arange(self.factors.shape[1]) + 1
        index = pd.MultiIndex.from_product([paths, self.times], names=["path", "t"])
        return pd.DataFrame({k: v.to_numpy().T.ravel() for k, v in columns.items()}, index)

    def table(self) -> pd.DataFrame:
        """Return the martingale test: mean discounted bond prices against their prices today."""
        last = len(self.times) - 1
        rows = np.unique(np.ceil(np.linspace(0, last, _CHECKED_TIMES + 1)[1:]).astype(int))
        held, due = np.append(rows, rows[:-1]), self.times[np.append(rows, rows[:-1] * 0 + last)]
        times, today = self.times[held], np.exp(self._model.log_discount(due))
        values = np.exp(self._log_bonds(held, due) - self._integrals[held])
        means = values.mean(axis=1)
        with np.errstate(all="ignore"):
            errors = self._relative_errors(values / today[:, None], times, due)
            errors = today * np.maximum(errors, _ROUNDING)
            scores = (means - today) / errors
        columns = {"price": today, "simulated": means, "std_error": errors, "z": scores}
        return pd.DataFrame(
            columns, pd.MultiIndex.from_arrays([times, due], names=["t", "maturity"])
        )

    def title(self) -> str:
        return f"Risk-neutral scenarios of {self._basis.title()}"

    def facts(self) -> dict[str, Any]:
        steps = f"{len(self.times) - 1} {self._model.stepping} to {self.times[-1]:g} years"
        seed = "" if self.seed is None else f", seed {self.seed}"
        return {**self._basis.facts(), "Simulated": f"{self._sampling.description}, {steps}{seed}"}

    def notes(self) -> list[str]:
        return [
            "Each row is a bond that is held until t and discounted along its path. Its mean "
            "should be today's price, so z, the gap in standard errors, mostly lies within ±2.",
            *self._sampling.notes(),
            "These paths are for pricing. They are not forecasts.",
            *self._basis.notes(self.times[-1]),
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            **self._basis.fields(),
            "seed": self.seed,
            "sampling": self.sampling,
            "paths": self.factors.shape[1],
            "times": self.times,
            "martingale": self.table(),
        }

    def _relative_errors(
        self, values: np.ndarray, times: np.ndarray, due: np.ndarray
    ) -> np.ndarray:
        """Return the standard errors of discounted bonds, whose `values` are shares of the price.

        A sample's variance is too small just when its mean is off, so an exact one comes first.
        """
        sampling, variance = self._sampling, self._model.log_variance(times, due)
        if variance is None:
            return sampling.sample_errors(values)
        exact = sampling.lognormal_errors(variance)
        if sampling.kind != "sobol":
            return exact
        # A noisy mean rests on paths too rare to be in the sample, where Sobol points gain little.
        return np.where(exact > _NOISY, exact, np.fmin(exact, sampling.sample_errors(values)))

    @property
    def _names(self) -> list[str]:
        return [f"path{i + 1}" for i in range(self.factors.shape[1])]

    def _by_time(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, pd.Index(self.times, name="t"), self._names, copy=True)

    def _further_warnings(self, horizon: float) -> list[RatefitWarning]:
        known = {warning.code for warning in self.warnings}
        return [found for found in self._basis.warnings_to(horizon) if found.code not in known]

    def _log_bonds(self, rows: Any, due: np.ndarray) -> np.ndarray:
        return self._model.log_bonds(self.times[rows], self.factors[rows], due)


def simulate_scenarios(
    model: Priceable,
    params: Params = None,
    *,
    horizon: float,
    step: float = 1 / 12,
    paths: int = 1000,
    seed: Any = None,
    maturities: Sequence[float] = (),
    sampling: str = "independent",
    **start: Any,
) -> Scenarios:
    """Draw the rate and its discount factor together, under the pricing measure.

    Each step of a Gaussian model is drawn from its exact joint law. Any other model takes 48
    substeps a year or more, and its bond prices come from the pricing equation.

    Parameters
    ----------
    model, params
        Any model or fit, as for `bond_price`.
    horizon, step : float
        In years. The paths stop at the last whole step.
    paths : int
    seed : int or numpy.random.Generator, optional
        Without one, a seed is drawn and reported.
    maturities : list, optional
        The maturities of the zero rates that `Scenarios.to_frame` holds, in years.
    sampling : {"independent", "antithetic", "sobol"}
        Antithetic paths come in pairs with opposite shocks. Sobol paths reprice the curve most
        closely, and best if `paths` is a power of two.
    **start
        `r0`, `t0`, `market_price_of_risk` and `units`, as for `bond_price`.

    Returns
    -------
    Scenarios
    """
    basis = basis_of(model, params, **start)
    scenarios = draw_scenarios(basis, horizon, step, paths, seed, maturities, sampling)
    scenarios.warnings.extend(_martingale_warnings(scenarios.table()))
    announce(scenarios.warnings)
    return scenarios


def draw_scenarios(
    basis: Basis,
    horizon: float,
    step: float,
    paths: int,
    seed: Any,
    maturities: Sequence[float] = (),
    sampling: str = "independent",
    steps_per_year: int | None = None,
) -> Scenarios:
    """Draw the scenarios without the martingale test against the curve."""
    model, plan = path_model_of(basis.dynamics, steps_per_year), Sampling.of(sampling, paths)
    times = equal_steps(float(years_ahead(finite_number(horizon, "`horizon`"), "horizon")), step)
    if plan.paths * len(times) > _MAX_VALUES or len(times) > 10**5:
        raise InputError(
            f"There must be at most 100,000 steps, and {_MAX_VALUES:,} paths times steps. Ask for "
            "fewer `paths` or a longer `step`."
        )
    terms = np.unique(_positive(maturities)) if np.size(maturities) else np.empty(0)
    settled = None if isinstance(seed, np.random.Generator) else settle_seed(seed)
    random = generator(seed if settled is None else settled)
    with np.errstate(all="ignore"):
        factors, integrals = model.draw(times, plan, random)
        require_finite(factors[-1])
        require_finite(np.exp(abs(integrals[-1])))
    warnings = [*basis.warnings_to(times[-1] + terms.max(initial=0))]
    return Scenarios(times, factors, terms, settled, warnings, integrals, basis, model, plan)


def _positive(maturities: Any) -> np.ndarray:
    if not (terms := years_ahead(maturities, "maturity")).all():
        raise InputError("A maturity must be positive. The short rate has a table of its own.")
    return terms


def _martingale_warnings(report: pd.DataFrame) -> list[RatefitWarning]:
    matters = (report["simulated"] / report["price"] - 1).abs() > _NEGLIGIBLE
    noise, score = (report["std_error"] / report["price"]).max(), report["z"][matters].abs().max()
    if noise > _NOISY:
        finding = (
            f"The mean of a discounted bond has a standard error of {noise:.2g} times its price"
        )
    elif score > _UNLIKELY:
        finding = f"The mean of a discounted bond misses its price by {score:.1f} standard errors"
    else:
        return []
    advice = "Prices on these paths are unreliable. Use more `paths` or a shorter `horizon`."
    return [PricingWarning(f"{finding}. {advice}", "curve-not-repriced")]
