"""A diffusion of one rate, and the extended Vasicek model as its special case."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from expansions.arguments import finite_number
from expansions.errors import ModelError
from expansions.formulas.inputs import Formula, FormulaLike, function_names, read_formula
from expansions.formulas.parser import Scope, replace_names
from expansions.formulas.pieces import as_piecewise, branched, break_symbols
from expansions.formulas.printers import latex
from expansions.models.base import Model
from expansions.models.coefficients import Coefficients
from expansions.models.domain import above, floor_of
from expansions.models.jumps import Jumps, read_jumps
from expansions.symbols import t, x


class Diffusion(Model):
    """The model dx = drift(x, t) dt + diffusion(x, t) dW, with jumps if they are given.

    Parameters
    ----------
    drift, diffusion : str, number or SymPy expression
        Formulas in the state ``x`` (or ``r``) and the time ``t``. Every other name is a parameter.
    jump_rate : formula, optional
        The mean number of jumps a year. The drift is not compensated for them.
    jump_size : str, optional
        ``normal(mean, deviation)``, ``exponential(mean)`` or
        ``double_exponential(chance_up, mean_up, mean_down)``. Each argument is a formula.
    jump_times : sequence of times or dates, optional
        In place of `jump_rate`, one jump at each. A step includes its end, and not its start.
    undefined : sequence of str
        Functions that have no formula, such as ``theta`` in ``k*(theta(t) - x)``. A model with
        any can be derived and verified but not evaluated.

    Attributes
    ----------
    drift, diffusion : SymPy expression
    parameters : tuple of str
        The names of the parameters, in the order they were typed.
    name : str or None
        The name of a catalogue model.
    floor : float or None
        The value above which the state must stay.
    coefficients : Coefficients
        The drift and the diffusion as smooth branches, and as a NumPy function.

    Examples
    --------
    >>> Diffusion(drift="a*(b - x)", diffusion="s*sqrt(x)").parameters
    ('a', 'b', 's')
    """

    def __init__(
        self,
        drift: FormulaLike,
        diffusion: FormulaLike,
        *,
        jump_rate: FormulaLike | None = None,
        jump_size: str | None = None,
        jump_times: Any = None,
        undefined: str | Iterable[str] = (),
    ) -> None:
        scope = Scope(undefined=function_names(undefined))
        given = {"drift": drift, "diffusion": diffusion}
        formulas = {key: read_formula(value, f"the {key}", scope) for key, value in given.items()}
        jumps = read_jumps(jump_rate, jump_size, jump_times, scope)
        self._define(
            formulas, formulas["drift"].expression, formulas["diffusion"].expression, jumps
        )

    def _define(
        self, formulas: dict[str, Formula], drift: sp.Expr, diffusion: sp.Expr, jumps: Jumps | None
    ) -> None:
        self._formulas = formulas
        self.drift, self.diffusion = drift, diffusion
        Model.__init__(self, formulas.values(), jumps)
        if diffusion.is_number and not diffusion > 0:
            raise ModelError(f"The volatility must be positive, not {diffusion}.")
        floor = floor_of(drift, diffusion)
        self.floor = None if floor is None else float(floor)
        self.coefficients = Coefficients(
            branched(above(drift, floor)),
            branched(above(diffusion, floor)),
            self.symbols,
            set().union(*(break_symbols(formula.expression) for formula in self.formulas)),
        )

    @property
    def alpha(self) -> sp.Expr | None:
        """The speed α(t) of a drift α(t)(β(t) - x); None for any other drift."""
        return None if self.coefficients.line is None else as_piecewise(self.coefficients.line[1])

    @property
    def beta(self) -> sp.Expr | None:
        """The level β(t) of a drift α(t)(β(t) - x); None where there is none."""
        if self.coefficients.line is None or self.coefficients.line[1] == 0:
            return None
        return as_piecewise(self.coefficients.line[0] / self.coefficients.line[1])

    @property
    def sigma(self) -> sp.Expr | None:
        """The volatility σ(t); None where it depends on x."""
        return None if self.diffusion.has(x) else self.diffusion

    @property
    def equation(self) -> str:
        """The stochastic differential equation, as text."""
        drift, diffusion = (_bracket(formula) for formula in self._formulas.values())
        return f"dx = {drift} dt + {diffusion} dW{self._jump_text}"

    @property
    def _jump_text(self) -> str:
        return f"{self.jumps.terms()[0]};  N has {self.jumps.timing}" if self.jumps else ""

    def to_dict(self) -> dict[str, Any]:
        """Return the model's formulas as text, with its name if it has one."""
        name = {"name": self.name} if self.name else {}
        texts = {key: formula.text for key, formula in self._formulas.items()}
        return name | texts | self._jump_arguments(is_vector=False)

    def __reduce__(self) -> tuple:
        """Pickle the model as the text of its formulas, which is parsed again on loading."""
        texts = tuple(formula.text for formula in self._formulas.values())
        state = {"name": self.name, "_originals": self._originals}
        jumps = self._jump_arguments(is_vector=False)
        return partial(type(self), undefined=self.undefined, **jumps), texts, state

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in self.to_dict().items() if key != "name")
        return f"{type(self).__name__}({', '.join(given)})"

    def _repr_latex_(self) -> str:
        drift, diffusion, jumps = latex(self.drift), latex(self.diffusion), bool(self.jumps)
        return rf"$dx = \left({drift}\right) dt + \left({diffusion}\right) dW{' + dJ' * jumps}$"


class ExtendedVasicek(Diffusion):
    """The model dx = α(t)(β(t) - x) dt + σ(t) dW.

    Parameters
    ----------
    alpha, beta, sigma : str, number or SymPy expression, optional
        The speed, the level and the volatility, as formulas in ``t``. One that is left out is
        an undefined function of time, which can be derived and verified but not evaluated.
    jump_rate, jump_size, jump_times, undefined
        As in `Diffusion`.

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
        *,
        jump_rate: FormulaLike | None = None,
        jump_size: str | None = None,
        jump_times: Any = None,
        undefined: str | Iterable[str] = (),
    ) -> None:
        scope = Scope(scalar_state=False, undefined=function_names(undefined))
        formulas = {
            key: read_formula(sp.Function(key)(t) if value is None else value, f"{key}(t)", scope)
            for key, value in {"alpha": alpha, "beta": beta, "sigma": sigma}.items()
        }
        speed, level, volatility = (formula.expression for formula in formulas.values())
        jumps = read_jumps(jump_rate, jump_size, jump_times, replace(scope, scalar_state=True))
        self._define(formulas, speed * (level - x), volatility, jumps)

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
        drift = f"{_bracket(speed)}*({level.shown} - x)"
        return f"dx = {drift} dt + {_bracket(volatility)} dW{self._jump_text}"


def shifted(model: Diffusion, shift: float) -> Diffusion:
    """Return the model of a rate x for which x + `shift` follows `model`."""
    if not (shift := finite_number(shift, "shift")):
        return model
    if model.floor is None:
        raise ModelError("A shift is for models that need a positive rate; this one takes any.")
    state = f"(x {'-' if shift < 0 else '+'} {abs(shift)!r})"
    moved = Diffusion(
        **{
            key: replace_names(text, ("x", "r"), state) if isinstance(text, str) else text
            for key, text in model.to_dict().items()
            if key != "name"
        }
    )
    moved._originals = model._originals
    moved.name = model.name and f"shifted {model.name}"
    return moved


def _bracket(formula: Formula) -> str:
    is_call = any(shape.expression == formula.expression for shape in formula.shapes)
    return f"({formula.shown})" if formula.expression.is_Add and not is_call else formula.shown
