"""`on_curve`: any model, with the φ(t) that makes it reprice today's curve."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from expansions.arguments import by_name, finite_number
from expansions.errors import ModelError
from expansions.formulas.inputs import Formula, FormulaLike, read_formula
from expansions.formulas.parser import Scope
from expansions.formulas.pieces import break_symbols
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from expansions.symbols import t
from numeric.checks import finite_numbers
from numeric.errors import InputError, RatefitWarning, announce
from numeric.estimation.result import EstimationResult
from numeric.output.report import Report
from numeric.pricing.curves.curve import Curve
from numeric.pricing.curves.zero_curve import curve_given
from numeric.pricing.engines.choice import pde_of
from numeric.pricing.models.basis import Basis, HasBasis
from numeric.pricing.models.catalogue import NAMED, curve_name, named_model
from numeric.pricing.models.formula_basis import FormulaBasis
from numeric.pricing.models.linear_factors import shift_to
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.rate_formula import PHI, linear_parts
from numeric.pricing.models.start import Params, Start, start_of
from numeric.pricing.models.units import state_fit_warnings
from numeric.pricing.terms import float_or_array, years_ahead
from numeric.pricing.units import scale_of, size_warnings
from numeric.processes.process import Process, process_of

_MOVED = ", on another curve"


@runtime_checkable
class HasFactorModel(Protocol):
    """A result that can write its factors as a model, as a fit of yields can."""

    warnings: Any

    def factor_model(self) -> dict[str, Any]:
        """Return the arguments `model`, `params`, `rate` and `x0` of `on_curve`."""


class CurveModel(Report):
    """A model that reprices today's curve. `on_curve` returns it.

    Give it in place of a model to any function that prices or draws scenarios, or to `calibrate`.

    Attributes
    ----------
    r0 : float
        The short rate that the curve implies, as a decimal.
    curve : Curve
    repricing_error : float
        The largest gap between the price of a bond on the curve and in the model.
    warnings : list of RatefitWarning
    """

    def __init__(self, basis: Any) -> None:
        self._basis, self.curve = basis, basis.curve
        self.r0, self.warnings = float(self.curve.short_rate), list(basis.warnings_to(0.0))

    @property
    def repricing_error(self) -> float:
        return float(self._table["repricing_error"].abs().max())

    def phi(self, time: Any) -> Any:
        """Return φ at `time`, in years from today, as a float or as an array like `time`."""
        times = years_ahead(time, "time")
        with np.errstate(all="ignore"):
            return float_or_array(np.asarray(self._phi(max(times.max(), 1.0))(times)))

    def table(self) -> pd.DataFrame:
        """Return the curve, with the forward rate, φ and the repricing error at each point.

        Hull-White has its drift θ in place of φ.
        """
        return self._table.copy()

    def pricing_basis(self) -> Basis:
        """Return the risk-neutral dynamics to price with, and their description."""
        return self._basis

    def formula_basis(self) -> FormulaBasis:
        """Return the model with its rate as a formula, whose parameters a calibration can move."""
        return self._basis

    def title(self) -> str:
        return self._basis.title()

    def facts(self) -> dict[str, Any]:
        return self._basis.facts()

    def notes(self) -> list[str]:
        return self._basis.notes(self.curve.maturities[-1])

    def _fields(self) -> dict[str, Any]:
        return self._basis.fields() | {
            "curve": self._table,
            "repricing_error": self.repricing_error,
        }

    def _phi(self, horizon: float) -> Callable[[np.ndarray], np.ndarray]:
        basis: FormulaBasis = self._basis
        if (own := _own_log_discount(basis)) is None:
            return pde_of(basis.dynamics).phi(horizon)
        return lambda times: shift_to(self.curve, own, times) / _effect_of_phi(basis, times)

    @cached_property
    def _table(self) -> pd.DataFrame:
        table, dynamics, times = self.curve.table(), self._basis.dynamics, self.curve.maturities
        with np.errstate(all="ignore"):
            if structure := dynamics.term_structure:
                constant, durations = structure.log_bond_terms(0.0, times)
                prices = np.exp(constant - durations @ structure.state)
            else:
                prices = pde_of(dynamics).repriced(times)
        table["phi"] = self.phi(times)
        table["repricing_error"] = prices - table.pop("discount_factor")
        return table


def on_curve(
    model: AnyModelLike | EstimationResult,
    params: Params = None,
    *,
    curve: Curve | None = None,
    rate: FormulaLike | None = None,
    x0: Any = None,
    t0: Any = None,
    units: str | None = None,
    maturities: Any = None,
    zero_rates: Any = None,
    curve_units: str | None = None,
) -> CurveModel:
    """Put a model on today's curve, by solving for the φ(t) in its short rate.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion, str, or the result of `fit`, `fit_yields` or `calibrate`
        Any model of one state, or a linear Gaussian one of several. Its drift is taken as
        risk-neutral. A name is first sought among "hull-white", "black-karasinski", "cir++" and
        "g2++", which have their own `rate` and the parameters that `calibrate` gives. A
        calibration, or a model on a curve, keeps its parameters and moves to this curve.
    params : dict
        A value for each parameter of the model and of the `rate`. A fit needs only the rate's.
    curve, maturities, zero_rates, curve_units
        Today's curve, as for `hull_white`.
    rate : str, optional
        The short rate, as a formula in the state, ``t`` and ``phi``, in which it must be monotone.
        With several states it must be linear. By default it is ``phi`` plus the rate that a fit
        saw first, or the state ``r``, or else all the states.
    x0 : float or sequence of float, optional
        The state today. By default a fit's last one, else 0, or today's short rate for a state
        that has a floor.
    t0, units
        As for `bond_price`.

    Returns
    -------
    CurveModel

    Raises
    ------
    ValueError
        Where no φ exists, with the maturity and the reason.

    Examples
    --------
    >>> from expansions import Diffusion
    >>> state = Diffusion("-0.1*x", "0.2")
    >>> model = on_curve(state, rate="exp(x + phi)", maturities=[30], zero_rates=[0.04])
    >>> round(model.phi(5), 2)
    -3.27
    """
    today = curve_given(curve, maturities, zero_rates, curve_units)
    basis = formula_basis(model, params, today, rate, x0, t0, units)
    with np.errstate(all="ignore"):
        if basis.own_factors and not _effect_of_phi(basis, np.zeros(1)).all():
            raise ModelError("No phi reprices the curve, since phi does not move the rate today.")
        if not basis.dynamics.formulas:
            pde_of(basis.dynamics).require_phi(today.maturities[-1])
        elif structure := basis.dynamics.term_structure:
            structure.step(0.0, np.array(1.0))  # This refuses an impossible covariance.
    found = CurveModel(basis)
    announce(found.warnings)
    return found


def formula_basis(
    model: Any, params: Params, curve: Curve, rate: Any, x0: Any, t0: Any, units: str | None
) -> FormulaBasis:
    """Return the basis of `on_curve`, once its arguments are checked."""
    source, title = model, ""
    if isinstance(on := getattr(model, "model", model), CurveModel):
        if not (params is rate is x0 is t0 is units is None):
            raise InputError(
                "This model is complete, so it takes only another curve: leave out `params`, "
                "`rate`, `x0`, `t0` and `units`."
            )
        return _moved(on, curve)
    if isinstance(model, HasFactorModel):
        if not (x0 is t0 is units is params is None):
            raise InputError("A fit of yields holds its parameters, its state and its units.")
        given = model.factor_model()
        model, params, x0 = given["model"], given["params"], given["x0"]
        rate = given["rate"] if rate is None else rate
    elif name := curve_name(model):
        title = NAMED[name].title if rate is None else ""
        model, rate = named_model(name), NAMED[name].rate if rate is None else rate
        if own := NAMED[name].x0:
            more = [n for n in _read_rate(process_of(model), rate).parameters if n != PHI.name]
            params = by_name([*model.parameters, own, *more], params, "the parameters")
            if own in params and x0 is not None:
                raise InputError("`x0` is given twice, once in `params`.")
            x0 = params.pop(own, x0)
    elif isinstance(model, HasBasis):
        raise InputError("This result is on a curve already. Give its model and its parameters.")
    start, formula, values = _start_and_rate(model, params, rate, t0)
    start = replace(start, r0=_state(start, x0, curve, scale_of(units)), last=None)
    basis = FormulaBasis(Measure(start, scale_of(units), 0.0, []), formula, curve, values)
    if title:
        basis = replace(basis, name=f"{title}: {basis.title()}")
    warnings, sigmas = basis.measure.warnings, _volatilities(start)
    warnings += state_fit_warnings(start, units)
    if isinstance(source, HasFactorModel):
        warnings += source.warnings  # Its units are known, and its factors may be large but cancel.
    else:
        warnings += _size_warnings(basis, sigmas, units)
    return basis


def _moved(model: CurveModel, curve: Curve) -> FormulaBasis:
    """Return a model that is on a curve already, with its name and warnings, on another one."""
    basis = model.formula_basis()
    own = {str(warning) for warning in model.curve.warnings}
    measure = replace(basis.measure, warnings=[w for w in model.warnings if str(w) not in own])
    name = model.title().removesuffix(_MOVED) + _MOVED
    return replace(basis, measure=measure, curve=curve, name=name)


def _start_and_rate(
    model: Any, params: Params, rate: Any, t0: Any
) -> tuple[Start, Formula, dict[str, float]]:
    """Return the model's start, its rate, and the values of the rate's own parameters."""
    if isinstance(model, Report):
        start = start_of(model, None, None, t0, vector=True)
        seen = start.last.observed.model.columns[0] if start.last else start.process.names[0]
        formula = _read_rate(start.process, f"{seen} + phi" if rate is None else rate)
        known = dict(getattr(model, "params", {}))
    else:
        typed = get_model(model)
        process = process_of(typed.diffusion if isinstance(typed, StateSpace) else typed)
        seen = "r" if "r" in process.names else " + ".join(process.names)
        seen = typed.columns[0] if isinstance(typed, StateSpace) else seen
        formula = _read_rate(process, f"{seen} + phi" if rate is None else rate)
        names = dict.fromkeys([*typed.parameters, *formula.parameters])
        known = by_name([name for name in names if name != PHI.name], params, "the parameters")
        dynamic = {name: known[name] for name in process.model.parameters if name in known}
        start, params = start_of(process.model, dynamic, None, t0, vector=True), None
    own = [name for name in formula.parameters if name not in (PHI.name, *start.params)]
    known |= by_name(own, params, "the parameters of the rate")
    if missing := [name for name in own if name not in known]:
        raise ModelError(f"No value is given for {', '.join(missing)}, which the `rate` has.")
    return start, formula, {name: finite_number(known[name], name) for name in own}


def _read_rate(process: Process, rate: FormulaLike) -> Formula:
    if PHI.name in (*process.model.parameters, *process.names):
        raise ModelError("The model uses the name phi, which is the shift to the curve. Rename it.")
    formula = read_formula(rate, "`rate`", Scope(states=() if process.scalar else process.names))
    if not (formula.expression.has(PHI) and formula.expression.has(*process.states)):
        raise ModelError(
            f"`rate` must depend on phi and on the state ({', '.join(process.names)}), as "
            f"{process.names[0]} + phi does."
        )
    if (
        formula.shapes
        or t in break_symbols(formula.expression)
        or any(s.name[0].isdigit() for s in formula.expression.free_symbols)
    ):
        raise ModelError(
            "`rate` may have no dates, shapes or breaks in time. Put those in the model."
        )
    return formula


def _state(start: Start, x0: Any, curve: Curve, scale: float) -> np.ndarray:
    """Return today's state as the model's users write it."""
    process, floors = start.process, start.process.floors
    if x0 is None:
        x0 = (
            np.where(np.isinf(floors), 0, curve.short_rate / scale)
            if start.r0 is None
            else start.r0
        )
    state = np.ravel(finite_numbers(x0, "`x0`"))
    if len(state) != process.dimension and state.tolist() != [0]:
        raise InputError(f"`x0` needs a value for each state ({', '.join(process.names)}).")
    state = np.broadcast_to(state, process.dimension)
    for i in np.flatnonzero(state < floors):
        raise InputError(
            f"{process.names[i]} must be at least {floors[i]:g} today. Give it as `x0`."
        )
    return np.array(process.as_typed(state))


def _volatilities(start: Start) -> np.ndarray:
    """Return each state's volatility today. A negative one would turn its correlations round."""
    process = start.process
    sigmas = process.evaluate(process.volatility, start.theta, np.ravel(start.rate()), start.t0)
    if (sigmas < 0).any():
        raise ModelError(f"A volatility must not be negative, and one is {np.nanmin(sigmas):g}.")
    return sigmas


def _size_warnings(
    basis: FormulaBasis, sigmas: np.ndarray, units: str | None
) -> list[RatefitWarning]:
    """Check that a rate which is linear in the state has a volatility in decimals."""
    start, rate = basis.start, basis.formula
    if not (parts := linear_parts(rate.formula, rate.states)):
        return []
    state = np.ravel(start.rate())
    weights = rate.scale * rate.at(parts[: len(state)], state, 0.0, 0.0)
    return size_warnings(
        {"the volatility": np.nan_to_num(abs(weights * sigmas).max())}, units is not None, "units"
    )


def _effect_of_phi(basis: FormulaBasis, times: np.ndarray) -> np.ndarray:
    """Return the slope in φ of a rate that is linear in it."""
    rate, state = basis.formula, np.ravel(basis.start.rate())
    return rate.scale * rate.at((rate.formula.diff(PHI),), state, 0.0, times)[0]


def _own_log_discount(basis: FormulaBasis) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return the model's own log bond prices with φ = 0, where they have a closed form."""
    if factors := basis.own_factors:
        return factors.log_discount
    if basis.is_shifted and (plain := basis.measure.dynamics).formulas:
        return partial(plain.formulas.log_bond, plain.r0)
    return None
