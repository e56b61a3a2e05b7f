"""`price`: the prices of bonds and options under any model, as a report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import ModelError
from numeric.checks import finite_numbers, generator, settle_seed, whole_number
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.output.report import Report
from numeric.pricing.engines.base import accuracy_warnings
from numeric.pricing.engines.choice import has_pde, pde_of
from numeric.pricing.engines.monte_carlo import MonteCarlo, SimulatedPrice, vector_bonds
from numeric.pricing.engines.platen import Platen, default_steps
from numeric.pricing.exact import Priceable, basis_of, bonds_of, options_under, yield_warnings
from numeric.pricing.instruments.bond_options import Options, options_of
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.dynamics import Dynamics
from numeric.pricing.models.start import Params
from numeric.pricing.terms import years_ahead

_MATURITIES = (0.25, 1, 2, 5, 10)
_PATHS = 10_000
_FEW_PATHS = 100
#: Several states take Euler's steps, whose bias needs more of them in a year.
_VECTOR_STEPS = 250


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Report):
    """Prices of bonds that pay 1, and of options on them. `price` returns it.

    Attributes
    ----------
    bonds : pandas.DataFrame
        By maturity: ``price``, and ``yield`` as a continuously compounded decimal. The other
        methods add ``std_error`` and ``yield_std_error``. For "pde" these estimate the numerical
        error.
    options : pandas.DataFrame or None
        By kind, expiry, maturity and strike: ``price``, and unless it is exact ``std_error``.
    method : {"exact", "pde", "monte-carlo"}
    warnings : list of RatefitWarning
        The warnings about the prices, including those of the fit.
    """

    bonds: pd.DataFrame
    options: pd.DataFrame | None
    method: str
    warnings: list[RatefitWarning]
    _basis: Basis
    _simulation: dict[str, int] | None

    def table(self) -> pd.DataFrame:
        """Return the options if any were asked for, else the bonds."""
        return self.bonds if self.options is None else self.options

    def yield_curve(self) -> pd.Series:
        """Return yields in 200 steps to the longest maturity, interpolated for Monte Carlo."""
        dynamics, yields = self._basis.dynamics, self.bonds["yield"]
        terms = np.unique(np.linspace(0, yields.index.max(), 201))
        if len(terms) == 1:
            return yields
        if self._simulation is None:
            found = bonds_of(dynamics, terms)[1]
        else:
            from scipy.interpolate import PchipInterpolator

            known = {0.0: float(dynamics.r0), **yields}
            found = PchipInterpolator(list(known), list(known.values()))(terms)
        return pd.Series(found, pd.Index(terms, name="maturity"), name="yield")

    def title(self) -> str:
        return self._basis.title()

    def facts(self) -> dict[str, Any]:
        simulated = "Monte Carlo, {paths} paths, {steps_per_year} steps a year, seed {seed}"
        method = simulated.format(**self._simulation) if self._simulation else self.method
        method = "the pricing equation, by finite differences" if method == "pde" else method
        return {**self._basis.facts(), "Method": method}

    def _details(self) -> dict[str, pd.DataFrame]:
        return {} if self.options is None else {"Bonds": self.bonds}

    def notes(self) -> list[str]:
        units = "A bond pays 1. Yields are decimals a year, continuously compounded."
        errors = ["std_error is the estimated numerical error."] * (self.method == "pde")
        return [units, *errors, *self._basis.notes(self.bonds.index.max())]

    def _fields(self) -> dict[str, Any]:
        return {
            **self._basis.fields(),
            "method": self.method,
            "monte_carlo": self._simulation,
            "bonds": self.bonds,
            "options": self.options,
            "notes": self.notes(),
        }


def price(
    model: Priceable,
    params: Params = None,
    *,
    r0: float | None = None,
    maturity: Any = None,
    kind: str = "call",
    strike: Any = None,
    expiry: Any = None,
    t0: Any = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
    method: str | None = None,
    paths: int | None = None,
    steps_per_year: int | None = None,
    seed: int | None = None,
) -> Prices:
    """Price zero-coupon bonds, and European options on them, under any model.

    Parameters
    ----------
    model, params, r0, t0, market_price_of_risk, units
        As for `bond_price`.
    maturity : float or list, optional
        Years from `t0`. By default 0.25, 1, 2, 5 and 10.
    kind : {"call", "put"}
    strike, expiry : float or list, optional
        Ask for options: one for each expiry, maturity and strike.
    method : {"exact", "pde", "monte-carlo"}, optional
        By default exact where there is a formula, else the pricing equation. It is Monte Carlo
        where neither applies, or where `paths` or `steps_per_year` asks for it.
    paths, steps_per_year, seed : int, optional
        For Monte Carlo. By default 10,000 paths, and 48 steps a year or more for a fast drift.

    Returns
    -------
    Prices
    """
    basis = basis_of(model, params, r0, t0, market_price_of_risk, units)
    dynamics = basis.dynamics
    if dynamics.r0.ndim:
        raise InputError("price takes one `r0`. bond_price takes several.")
    terms = np.unique(years_ahead(_MATURITIES if maturity is None else maturity, "maturity"))
    index, options = _options(kind, strike, expiry, maturity)
    is_simulated = paths is not None or steps_per_year is not None
    method = _method(dynamics, method, is_simulated)
    warnings, simulation = [*basis.warnings_to(terms[-1])], None
    if method == "monte-carlo":
        simulation = _simulation(dynamics, paths, steps_per_year, seed)
        bonds, values, found = _simulated(basis, terms, options, **simulation)
    elif is_simulated:
        raise InputError(
            f"These prices are {'exact' if method == 'exact' else 'not simulated'}. To use paths "
            'and steps, ask for `method="monte-carlo"`.'
        )
    else:
        bonds, values, found = _solved(dynamics, terms, options, method == "pde")
    warnings += found
    warnings += yield_warnings(terms, bonds["yield"])
    announce(warnings)
    return Prices(
        pd.DataFrame(bonds, pd.Index(terms, name="maturity")),
        None if index is None else pd.DataFrame(values, index),
        method,
        warnings,
        basis,
        simulation,
    )


def _method(dynamics: Dynamics, method: str | None, is_simulated: bool) -> str:
    if method not in (None, "exact", "pde", "monte-carlo"):
        raise InputError(f'`method` must be "exact", "pde" or "monte-carlo", not {method!r:.40}.')
    if method == "exact" and not dynamics.formulas:
        raise ModelError(
            "Only Gaussian models and CIR have exact prices, and only without jumps. Leave "
            "`method` out."
        )
    if (method == "monte-carlo" or is_simulated) and dynamics.formulas and not dynamics.equation:
        raise InputError(
            "This model has exact prices only, so leave out `method`, `paths` and `steps_per_year`."
        )
    if method or dynamics.formulas:
        return method or "exact"
    return "pde" if has_pde(dynamics) and not is_simulated else "monte-carlo"


def _solved(
    dynamics: Dynamics, terms: np.ndarray, options: Options | None, by_pde: bool
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], list[RatefitWarning]]:
    """Return the columns of the bonds and of the options, and the warnings about them."""
    found, yields = bonds_of(dynamics, terms, by_pde)
    of_options = found if options is None else options_under(dynamics, options, by_pde)
    if not by_pde:
        return {"price": found.values, "yield": yields}, {"price": of_options.values}, []
    values = {"price": of_options.values, "std_error": of_options.errors}
    warnings = accuracy_warnings(np.append(found.errors, of_options.errors))
    return _with_yields(*found, terms, dynamics.r0), values, warnings


def _with_yields(
    prices: np.ndarray, errors: np.ndarray, terms: np.ndarray, r0: np.ndarray
) -> dict[str, np.ndarray]:
    with np.errstate(all="ignore"):
        return {
            "price": prices,
            "std_error": errors,
            "yield": np.where(terms > 0, -np.log(prices) / terms, r0),
            "yield_std_error": np.nan_to_num(errors / prices / terms),
        }


def _options(
    kind: str, strike: Any, expiry: Any, maturity: Any
) -> tuple[pd.MultiIndex, Options] | tuple[None, None]:
    if strike is None and expiry is None and kind == "call":
        return None, None
    given = {"expiry": expiry, "maturity": maturity, "strike": strike}
    if missing := [name for name, values in given.items() if values is None]:
        raise InputError(f"An option needs its {' and '.join(missing)}.")
    axes = [np.unique(finite_numbers(values, name)) for name, values in given.items()]
    index = pd.MultiIndex.from_product([[kind], *axes], names=["kind", *given])
    terms = {name: index.get_level_values(name) for name in given}
    return index, options_of(kind, **terms)


def _simulation(dynamics: Dynamics, paths: Any, steps: Any, seed: Any) -> dict[str, int]:
    paths = _PATHS if paths is None else whole_number(paths, "paths", _FEW_PATHS)
    if paths > 10**7:
        raise InputError("`paths` must be at most 10,000,000.")
    usual = default_steps(dynamics.equation, dynamics.state) if dynamics.equation else _VECTOR_STEPS
    steps = usual if steps is None else whole_number(steps, "steps_per_year")
    return {"paths": paths + paths % 2, "steps_per_year": steps, "seed": settle_seed(seed)}


def _simulated(
    basis: Basis,
    terms: np.ndarray,
    options: Options | None,
    paths: int,
    steps_per_year: int,
    seed: int,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], list[RatefitWarning]]:
    """Return the columns of the bonds and of the options, and the warnings about them."""
    dynamics, random = basis.dynamics, generator(seed)
    with np.errstate(all="ignore"):
        if (equation := dynamics.equation) is None:
            if options is not None:
                pde_of(dynamics)  # This call says why such a model has no prices of options.
            found = (
                vector_bonds(basis, terms, paths, steps_per_year, random),
                list[SimulatedPrice](),
            )
        else:
            phi = pde_of(dynamics).phi(terms[-1] or 1) if equation.rate else np.zeros_like
            run = MonteCarlo(
                Platen(equation, phi, random), dynamics.state, paths // 2, steps_per_year
            )
            found = run.bonds(terms), [] if options is None else run.options(options)
    bonds, values = (
        {name: np.array([getattr(e, name) for e in part]) for name in ("price", "std_error")}
        for part in found
    )
    bonds = _with_yields(bonds["price"], bonds["std_error"], terms, dynamics.r0)
    return bonds, values, _simulation_warnings([*found[0], *found[1]])


def _simulation_warnings(estimates: list[SimulatedPrice]) -> list[RatefitWarning]:
    found = {}
    if (paying := min(estimate.paying for estimate in estimates)) < _FEW_PATHS:
        found["few-paths-exercise"] = (
            f"An option is exercised on only {paying} paths, too few for its price and standard "
            "error to be trusted. Use more `paths`."
        )
    if gaps := [e.step_error for e in estimates if e.step_error > max(e.sampling_error, 1e-5)]:
        found["steps-too-long"] = (
            f"Halving the number of steps moves a price by {max(gaps):.1g}, more than sampling "
            "does. Use more `steps_per_year`."
        )
    return [PricingWarning(message, code) for code, message in found.items()]
