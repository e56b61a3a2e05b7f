"""A diffusion whose states are seen through formulas, with noise or not at all."""

from typing import Any

from expansions.errors import ModelError
from expansions.formulas.arrays import entries
from expansions.formulas.inputs import Formula, read_formula
from expansions.formulas.parser import Scope
from expansions.models.base import Model
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion

#: The arguments of `StateSpace`, and the keys of its `to_dict`, that say what is seen.
OBSERVATION_KEYS = ("observe", "noise")
#: This is more than the maturities of any published curve.
MAX_COLUMNS = 50


class StateSpace(Model):
    """A diffusion together with what the data shows of it.

    Each column of the data is a formula in the state and ``t``, seen exactly or with an independent
    normal error. A state that no column reveals is unseen.

    Parameters
    ----------
    diffusion : Diffusion, VectorDiffusion or str
        Any model, with its time variation and its jumps, or a name from the catalogue.
    observe : sequence of formulas, optional
        A formula for each column, such as ``"r"``, ``"x + y"`` or ``"Max(x, 0)"``. By default
        there is a column for each state.
    noise : sequence of formulas, optional
        The standard deviation of each column's error, with None or 0 where the column is exact. A
        single formula holds for all columns. By default all are exact.

    Attributes
    ----------
    diffusion : Diffusion or VectorDiffusion
    observe, noise : tuple of SymPy expression
    parameters : tuple of str
        The diffusion's parameters, followed by those that only the columns have.

    Examples
    --------
    >>> StateSpace(Diffusion("a*(b - x)", "s*sqrt(x)"), noise="h").parameters
    ('a', 'b', 's', 'h')
    """

    def __init__(
        self, diffusion: Diffusion | VectorDiffusion | str, observe: Any = None, noise: Any = None
    ) -> None:
        self.diffusion = inner = _diffusion(diffusion)
        states = inner.state if isinstance(inner, VectorDiffusion) else ()
        scope = Scope(states=states, undefined=inner.undefined)
        seen = [*(states or "x")] if observe is None else entries(observe, "observe")
        errors = [None] if noise is None else entries(noise, "noise")
        if not 1 <= len(seen) <= MAX_COLUMNS:
            raise ModelError(f"`observe` needs 1 to {MAX_COLUMNS} formulas, not {len(seen)}.")
        if len(errors) not in (1, len(seen)):
            raise ModelError(
                f"`noise` needs one formula, or one for each of the {len(seen)} columns that are "
                f"observed, and has {len(errors)}. Write 0 for a column that is exact."
            )
        self._observe = tuple(read_formula(one, "`observe`", scope) for one in seen)
        self._noise = tuple(_deviation(one, scope) for one in errors) * (len(seen) // len(errors))
        self.observe = tuple(formula.expression for formula in self._observe)
        self.noise = tuple(formula.expression for formula in self._noise)
        variables = [symbol for name, symbol in scope.variables.items() if name != "t"]
        for formula in self._observe:
            if not formula.expression.has(*variables):
                raise ModelError(
                    f"`observe` must depend on the state ({', '.join(states or 'x')}), and "
                    f"{formula.text!r:.40} does not."
                )
        Model.__init__(self, (*inner.formulas, *self._observe, *self._noise))
        self.jumps = inner.jumps
        self.varies_in_time |= inner.varies_in_time
        self.unplaced = tuple(dict.fromkeys((*inner.unplaced, *self.unplaced)))

    @property
    def equation(self) -> str:
        """The stochastic differential equations and the columns, as text."""
        columns = (
            seen.shown + f" with noise {error.shown}" * (error.expression != 0)
            for seen, error in zip(self._observe, self._noise, strict=True)
        )
        return f"{self.diffusion.equation};  seen: {', '.join(columns)}"

    @property
    def columns(self) -> tuple[str, ...]:
        """The formula of each column, as it was typed."""
        return tuple(formula.shown for formula in self._observe)

    def to_dict(self) -> dict[str, Any]:
        """Return the diffusion's formulas with `observe` and `noise`, as text."""
        own = {key: value for key, value in self.diffusion.to_dict().items() if key != "name"}
        texts = ([formula.text for formula in part] for part in (self._observe, self._noise))
        name = {"name": self.name} if self.name else {}
        return name | own | dict(zip(OBSERVATION_KEYS, texts, strict=True))

    def _identity(self) -> tuple:
        return *super()._identity(), self.diffusion.to_dict() | {"name": None}

    def __reduce__(self) -> tuple:
        """Pickle the model as the text of its formulas, which is parsed again on loading."""
        texts = self.to_dict()
        return StateSpace, (self.diffusion, texts["observe"], texts["noise"]), {"name": self.name}

    def __repr__(self) -> str:
        given = (f"{key}={self.to_dict()[key]!r}" for key in OBSERVATION_KEYS)
        return f"StateSpace({self.diffusion!r}, {', '.join(given)})"


def _diffusion(given: Any) -> Diffusion | VectorDiffusion:
    if isinstance(given, str):
        import expansions  # The catalogue holds models of this class, so it loads later.

        given = expansions.get_model(given)
    if isinstance(given, StateSpace):
        raise ModelError("This model already says what is seen. Wrap its `diffusion` instead.")
    if not isinstance(given, Diffusion | VectorDiffusion):
        raise ModelError(f"A StateSpace wraps a diffusion, not a {type(given).__name__}.")
    return given


def _deviation(given: Any, scope: Scope) -> Formula:
    is_exact = given is None or (isinstance(given, str) and given.strip().lower() == "none")
    formula = read_formula(0 if is_exact else given, "`noise`", scope)
    if formula.expression.is_number and formula.expression < 0:
        raise ModelError(f"`noise` is a standard deviation, so it cannot be {formula.text}.")
    return formula
