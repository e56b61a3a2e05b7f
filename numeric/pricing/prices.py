"""`price`: the prices of bonds and options under any model, as a report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers, generator, settle_seed, whole_number
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.output.report import Report
from numeric.pricing.engines.monte_carlo import MonteCarlo, SimulatedPrice, default_steps
from numeric.pricing.exact import Priceable, basis_of, exact_bonds, exact_options, yield_warnings
from numeric.pricing.instruments.bond_options import Options, options_of
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.dynamics import Equation
from numeric.pricing.models.start import Params
from numeric.pricing.terms import years_ahead

_MATURITIES = (0.25, 1, 2, 5, 10)
_PATHS = 10_000
_FEW_PATHS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Report):
    """Prices of bonds that pay 1, and of options on them. `price` returns it.

    Attributes
    ----------
    bonds : pandas.DataFrame
        By maturity: ``price``, and ``yield`` as a continuously compounded decimal. Monte Carlo
        adds ``std_error`` and ``yield_std_error``.
    options : pandas.DataFrame or None
        By kind, expiry, maturity and strike: ``price``, and by Monte Carlo ``std_error``.
    method : {"exact", "monte-carlo"}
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
            found = exact_bonds(dynamics, terms)[1]
        else:
            from scipy.interpolate import PchipInterpolator

            known = {0.0: float(dynamics.r0), **yields}
            found = PchipInterpolator(list(known), list(known.values()))(terms)
        return pd.Series(found, pd.Index(terms, name="maturity"), name="yield")

    def title(self) -> str:
        return self._basis.title()

    def facts(self) -> dict[str, Any]:
        simulated = "Monte Carlo, {paths} paths, {steps_per_year} steps a year, seed {seed}"
        method = simulated.format(**self._simulation) if self._simulation else "exact"
        return {**self._basis.facts(), "Method": method}

    def _details(self) -> dict[str, pd.DataFrame]:
        return {} if self.options is None else {"Bonds": self.bonds}

    def notes(self) -> list[str]:
        units = "A bond pays 1. Yields are decimals a year, continuously compounded."
        return [units, *self._basis.notes(self.bonds.index.max())]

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
    method : {"exact", "monte-carlo"}, optional
        By default exact where there is a formula.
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
    if method not in (None, "exact", "monte-carlo"):
        raise InputError(f'`method` must be "exact" or "monte-carlo", not {method!r:.40}.')
    method = method or ("exact" if dynamics.formulas else "monte-carlo")
    warnings, simulation = [*basis.warnings_to(terms[-1])], None
    if method == "exact":
        bonds = dict(zip(("price", "yield"), exact_bonds(dynamics, terms), strict=True))
        if paths is not None or steps_per_year is not None:
            raise InputError(
                'These prices are exact. To use paths and steps, ask for `method="monte-carlo"`.'
            )
        values = {} if options is None else {"price": exact_options(dynamics, options)}
    elif (equation := dynamics.equation) is None:
        raise InputError("This fit has exact prices only, so leave out `method`.")
    else:
        simulation = _simulation(equation, dynamics.r0, paths, steps_per_year, seed)
        bonds, values, found = _simulated(equation, dynamics.r0, terms, options, **simulation)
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


def _simulation(
    equation: Equation, r0: np.ndarray, paths: Any, steps: Any, seed: Any
) -> dict[str, int]:
    paths = _PATHS if paths is None else whole_number(paths, "paths", _FEW_PATHS)
    if paths > 10**7:
        raise InputError("`paths` must be at most 10,000,000.")
    steps = default_steps(equation, r0) if steps is None else whole_number(steps, "steps_per_year")
    return {"paths": paths + paths % 2, "steps_per_year": steps, "seed": settle_seed(seed)}


def _simulated(
    equation: Equation,
    r0: np.ndarray,
    terms: np.ndarray,
    options: Options | None,
    paths: int,
    steps_per_year: int,
    seed: int,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], list[RatefitWarning]]:
    """Return the columns of the bonds and of the options, and the warnings about them."""
    run = MonteCarlo(equation, r0, paths // 2, steps_per_year, generator(seed))
    with np.errstate(all="ignore"):
        found = run.bonds(terms), [] if options is None else run.options(options)
        bonds, values = (
            {name: np.array([getattr(e, name) for e in part]) for name in ("price", "std_error")}
            for part in found
        )
        bonds["yield"] = np.where(terms > 0, -np.log(bonds["price"]) / terms, r0)
        bonds["yield_std_error"] = np.nan_to_num(bonds["std_error"] / bonds["price"] / terms)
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
