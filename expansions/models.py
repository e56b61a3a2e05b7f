"""The one model type: a scalar diffusion, and its extended Vasicek special case."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.algebra import monomials
from expansions.domain import above, floor_of
from expansions.errors import ModelError
from expansions.formula import normal_name, replace_state
from expansions.inputs import Formula, FormulaLike, read_formula
from expansions.pieces import as_piecewise, branched, jump_symbols
from expansions.symbols import t, x

MAX_PARAMETERS = 100


class Diffusion:
    """The model dx = drift(x, t) dt + diffusion(x, t) dW.

    Parameters
    ----------
    drift, diffusion : str, number or SymPy expression
        Formulas in the state ``x`` (or ``r``) and the time ``t``. Every other name is a parameter.

    Attributes
    ----------
    drift, diffusion : SymPy expression
    parameters : tuple of str
        The names of the parameters, in the order they were typed.
    name : str or None
        The name of a catalogue model.

    Examples
    --------
    >>> Diffusion(drift="a*(b - x)", diffusion="s*sqrt(x)").parameters
    ('a', 'b', 's')
    """

    def __init__(self, drift: FormulaLike, diffusion: FormulaLike) -> None:
        given = {"drift": drift, "diffusion": diffusion}
        formulas = {
            key: read_formula(value, f"the {key}", state=True) for key, value in given.items()
        }
        self._define(formulas, formulas["drift"].expression, formulas["diffusion"].expression)

    def _define(self, formulas: dict[str, Formula], drift: sp.Expr, diffusion: sp.Expr) -> None:
        self._formulas = formulas
        self.name: str | None = None
        self.drift, self.diffusion = drift, diffusion
        self.parameters = tuple(dict.fromkeys(n for f in formulas.values() for n in f.parameters))
        if len(self.parameters) > MAX_PARAMETERS:
            raise ModelError(f"The model has more than {MAX_PARAMETERS} parameters.")
        if diffusion.is_number and not diffusion > 0:
            raise ModelError(f"The volatility must be positive, not {diffusion}.")
        #: The state must stay above this, if it is not None.
        self._floor = floor_of(drift, diffusion)
        # The derivations work on smooth branches.
        self._drift, self._diffusion = (branched(above(p, self._floor)) for p in (drift, diffusion))

    def _shifted(self, shift: float) -> "Diffusion":
        """The model of a rate x for which x + `shift` follows this one."""
        if self._floor is None:
            raise ModelError("A shift is for models that need a positive rate; this one takes any.")
        state = f"(x {'-' if shift < 0 else '+'} {abs(shift)!r})"
        model = Diffusion(
            *(replace_state(formula.text, state) for formula in self._formulas.values())
        )
        model.name = self.name and f"shifted {self.name}"
        return model

    @cached_property
    def _line(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(intercept, speed) where the drift is intercept - speed*x."""
        terms = monomials(self._drift, x)
        if terms is None or not set(terms) <= {0, 1}:
            return None
        return terms.get(sp.S.Zero, sp.S.Zero), -terms.get(sp.S.One, sp.S.Zero)

    @property
    def alpha(self) -> sp.Expr | None:
        """The speed α(t) of a drift α(t)(β(t) - x); None for any other drift."""
        return None if self._line is None else as_piecewise(self._line[1])

    @property
    def beta(self) -> sp.Expr | None:
        """The level β(t) of a drift α(t)(β(t) - x); None where there is none."""
        if self._line is None or self._line[1] == 0:
            return None
        return as_piecewise(self._line[0] / self._line[1])

    @property
    def sigma(self) -> sp.Expr | None:
        """The volatility σ(t); None where it depends on x."""
        return None if self.diffusion.has(x) else self.diffusion

    @property
    def equation(self) -> str:
        """The stochastic differential equation, as text."""
        drift, diffusion = (_bracket(formula) for formula in self._formulas.values())
        return f"dx = {drift} dt + {diffusion} dW"

    def to_dict(self) -> dict[str, str]:
        """The model's formulas as text, with its name if it has one."""
        name = {"name": self.name} if self.name else {}
        return name | {key: formula.text for key, formula in self._formulas.items()}

    @cached_property
    def _symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.parameters))

    @cached_property
    def _noise_symbols(self) -> set[sp.Symbol]:
        return self._diffusion.free_symbols

    @cached_property
    def _is_noise_factor(self) -> tuple[bool, ...]:
        """For each parameter, whether it is a plain factor of the volatility."""
        return tuple(symbol in sp.Mul.make_args(self._diffusion) for symbol in self._symbols)

    @cached_property
    def _varies_in_time(self) -> bool:
        return bool(self.drift.has(t) or self.diffusion.has(t))

    @cached_property
    def _jump_parameters(self) -> list[str]:
        found = jump_symbols(self.drift) | jump_symbols(self.diffusion)
        return [symbol.name for symbol in self._symbols if symbol in found]

    @cached_property
    def _undefined(self) -> list[str]:
        functions = self.drift.atoms(AppliedUndef) | self.diffusion.atoms(AppliedUndef)
        return sorted(function.name for function in functions)

    def _require_formulas(self) -> None:
        if self._undefined:
            listed = ", ".join(f"{name}(t)" for name in self._undefined)
            raise ModelError(f"The model has no formula for {listed}, so it has no numbers.")

    def _known(self, given: Mapping[str, Any] | None, what: str) -> dict[str, Any]:
        """`given` by parameter name, refusing a name that the model does not have."""
        if given is not None and not hasattr(given, "items"):
            raise ModelError(
                f"{what} must be a dict by parameter name: {', '.join(self.parameters)}."
            )
        named = {} if given is None else {normal_name(str(k)): v for k, v in given.items()}
        for name in named:
            if name not in self.parameters:
                listed = ", ".join(self.parameters) or "none"
                raise ModelError(f"Unknown parameter {name!r} in {what}; the model has {listed}.")
        return named

    def _ordered(self, params: Mapping[str, Any] | None) -> list[Any]:
        """A value for every parameter, in order."""
        self._require_formulas()
        named = self._known(params, "the parameters")
        if missing := [name for name in self.parameters if name not in named]:
            raise ModelError(f"No value is given for {', '.join(missing)}.")
        return [named[name] for name in self.parameters]

    def _vector(self, params: Mapping[str, Any] | None) -> list[float]:
        """A finite number for every parameter, in order."""
        return list(map(finite_number, self._ordered(params), self.parameters))

    def __reduce__(self) -> tuple:
        """Travel to other processes as text, which is read again there."""
        formulas = (f.expression if self._undefined else f.text for f in self._formulas.values())
        return type(self), tuple(formulas), {"name": self.name}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diffusion) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple:
        return self.name, *self._formulas.items()

    def __repr__(self) -> str:
        formulas = ", ".join(f"{key}={formula.text!r}" for key, formula in self._formulas.items())
        return f"{type(self).__name__}({formulas})"

    def _repr_latex_(self) -> str:
        from expansions.printing import latex

        return (
            rf"$dx = \left({latex(self.drift)}\right) dt + \left({latex(self.diffusion)}\right) dW$"
        )


class ExtendedVasicek(Diffusion):
    """The model dx = α(t)(β(t) - x) dt + σ(t) dW.

    Parameters
    ----------
    alpha, beta, sigma : str, number or SymPy expression, optional
        The speed, the level and the volatility, as formulas in ``t``. One that is left out is
        an undefined function of time, which can be derived and verified but not evaluated.

    Examples
    --------
    >>> ExtendedVasicek(alpha="a", beta="b0 + b1*sin(2*pi*t)", sigma="s").parameters
    ('a', 'b0', 'b1', 's')
    """

    def __init__(
        self,
        alpha: FormulaLike | None = None,
        beta: FormulaLike | None = None,
        sigma: FormulaLike | None = None,
    ) -> None:
        formulas = {
            key: read_formula(
                sp.Function(key)(t) if value is None else value, f"{key}(t)", state=False
            )
            for key, value in {"alpha": alpha, "beta": beta, "sigma": sigma}.items()
        }
        speed, level, volatility = (formula.expression for formula in formulas.values())
        self._define(formulas, speed * (level - x), volatility)

    @property
    def alpha(self) -> sp.Expr:
        """The speed α(t)."""
        return self._formulas["alpha"].expression

    @property
    def beta(self) -> sp.Expr:
        """The level β(t)."""
        return self._formulas["beta"].expression

    @property
    def equation(self) -> str:
        """The stochastic differential equation, as text."""
        speed, level, volatility = self._formulas.values()
        return f"dx = {_bracket(speed)}*({level.text} - x) dt + {_bracket(volatility)} dW"


def finite_number(value: Any, what: str) -> float:
    """`value` as a float, or an error that names `what`."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{what} must be a finite number, not {str(value)[:40]!r}.")
    return number


def _bracket(formula: Formula) -> str:
    return f"({formula.text})" if formula.expression.is_Add else formula.text
