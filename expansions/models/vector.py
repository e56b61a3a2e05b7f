"""A diffusion with several named states."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import combinations
from typing import Any

import sympy as sp

from expansions.errors import ModelError
from expansions.formulas.algebra import tidy
from expansions.formulas.arrays import entries, rows
from expansions.formulas.inputs import Formula, FormulaLike, function_names, read_formula
from expansions.formulas.parser import FUNCTIONS, Scope, normal_name, replace_names
from expansions.formulas.pieces import break_symbols
from expansions.formulas.printers import latex
from expansions.models.base import Model
from expansions.models.jumps import JUMP_KEYS, read_jumps
from expansions.models.scalar import Diffusion
from expansions.models.vector_coefficients import VectorCoefficients
from expansions.symbols import side, t, x

MAX_STATES = 8
_RESERVED = (*FUNCTIONS, "Piecewise", "t", "pi", "π", "True", "False", "and", "or", "not")


class VectorDiffusion(Model):
    """The model dX = drift(X, t) dt + diffusion(X, t) dW, for a vector X of named states.

    Give the noise in one of three ways: `diffusion`, `covariance`, or `volatility` with
    `correlation`. A vector or a matrix may also be text, as in ``"a, 0; b, c"``.

    Parameters
    ----------
    state : sequence of str
        The names of the states. Every other name but ``t`` is a parameter.
    drift : sequence of formulas
        The drift of each state.
    diffusion : matrix of formulas, optional
        A row for each state, and a column for each of as many or more Brownian motions.
    covariance : matrix of formulas, optional
        The covariance of dX for each unit of time: a symmetric matrix or its lower triangle.
    volatility : sequence of formulas, optional
        The volatility of each state.
    correlation : formula, sequence or matrix of formulas, optional
        The correlation of each pair, in the order (1, 2), (1, 3), ..., (2, 3), ..., or the whole
        matrix. Without it the noises are independent.
    transform : "auto", "none" or sequence of formulas
        The coordinates in which the density is expanded, such as ``["y", "log(v)"]``. They change
        the accuracy of the expansion and not the model.
    jump_size : sequence of str, optional
        A law as in `Diffusion`, or 0, for each state. All jump at once, by independent sizes.
    jump_rate, jump_times, undefined
        As in `Diffusion`.

    Attributes
    ----------
    state : tuple of str
    drift, covariance : SymPy matrix
    parameters : tuple of str
        The names of the parameters, in the order they were typed.
    floors : tuple of float or None
        For each state, the value above which it must stay.
    coefficients : VectorCoefficients
        The drift and the covariance as smooth branches, and as a NumPy function.

    Examples
    --------
    >>> model = VectorDiffusion(
    ...     state=["y", "v"],
    ...     drift=["mu - v/2", "kappa*(theta - v)"],
    ...     volatility=["sqrt(v)", "xi*sqrt(v)"],
    ...     correlation="rho",
    ... )
    >>> model.parameters
    ('mu', 'kappa', 'theta', 'xi', 'rho')
    """

    def __init__(
        self,
        state: str | Iterable[str],
        drift: Any,
        diffusion: Any = None,
        *,
        covariance: Any = None,
        volatility: Any = None,
        correlation: Any = None,
        transform: Any = "auto",
        jump_rate: FormulaLike | None = None,
        jump_size: Any = None,
        jump_times: Any = None,
        undefined: str | Iterable[str] = (),
    ) -> None:
        self.state = _state_names(state)
        self._scope = Scope(states=self.state, undefined=function_names(undefined))
        #: The rows of typed formulas under each argument's name. A vector is one row.
        self._formulas: dict[str, list[list[Formula]]] = {}
        self.drift = sp.ImmutableMatrix(self._vector(drift, "drift"))
        if sum(way is not None for way in (diffusion, covariance, volatility)) != 1:
            raise ModelError(
                "Give the noise in one way: `diffusion`, `covariance`, or `volatility` with "
                "`correlation`."
            )
        if correlation is not None and volatility is None:
            raise ModelError("`correlation` goes with `volatility`.")
        if diffusion is not None:
            noise = self._diffusion(diffusion)
            matrix = noise * noise.T
        elif covariance is not None:
            matrix = self._symmetric(covariance, "covariance")
        else:
            scale = sp.diag(*self._vector(volatility, "volatility"))
            matrix = scale * self._correlation(correlation) * scale
        self.covariance = sp.ImmutableMatrix(matrix.applyfunc(tidy))
        typed = [formula for table in self._formulas.values() for row in table for formula in row]
        Model.__init__(self, typed, read_jumps(jump_rate, jump_size, jump_times, self._scope))
        self.coefficients = VectorCoefficients.of(
            self.state, self.drift, self.covariance, [f.expression for f in typed], self.symbols
        )
        for formula in self.formulas[len(typed) :]:
            self.coefficients.break_symbols.update(break_symbols(formula.expression))
        self.floors = self.coefficients.floors
        if any(
            s.has(side) and s.has(x, *self.coefficients.states) for s in self.coefficients.switches
        ):
            raise ModelError("A kink or a break may depend on the time or on a state, not on both.")
        if not (self.undefined or self.unplaced):
            self.coefficients.require_regular()
        self.transform = self._transform(transform)

    @property
    def dimension(self) -> int:
        """The number of states."""
        return len(self.state)

    @property
    def equation(self) -> str:
        """The stochastic differential equations, as text."""
        formulas, lines = self._formulas, []
        for i, name in enumerate(self.state):
            if "diffusion" in formulas:
                loadings = enumerate(formulas["diffusion"][i], 1)
                noise = [f"{_bracket(f)} dW{j}" for j, f in loadings if f.expression != 0]
            elif "volatility" in formulas:
                noise = [f"{_bracket(formulas['volatility'][0][i])} dW{i + 1}"]
            else:
                noise = [f"dM{i + 1}"]
            lines.append(" + ".join([f"d{name} = {_bracket(formulas['drift'][0][i])} dt", *noise]))
        if self.jumps:
            lines = [*map(str.__add__, lines, self.jumps.terms()), f"N has {self.jumps.timing}"]
        pairs = combinations(range(1, self.dimension + 1), 2)
        for (i, j), f in zip(pairs, formulas.get("correlation", [[]])[0], strict=False):
            lines += [f"dW{i} dW{j} = {_bracket(f)} dt"] if f.expression != 0 else []
        for i, row in enumerate(formulas.get("covariance", []), 1):
            lines += [f"dM{j} dM{i} = {_bracket(f)} dt" for j, f in enumerate(row[:i], 1)]
        return ";  ".join(lines)

    def with_transform(self, transform: Any) -> "VectorDiffusion":
        """Return a copy of the model that is expanded in the coordinates `transform`."""
        model = vector_model(self.to_dict() | {"transform": transform}, self.undefined)
        model._originals = self._originals
        return model

    def to_dict(self) -> dict[str, Any]:
        """Return the model's arguments as text and lists of text, with its name if it has one."""
        spec: dict[str, Any] = {"name": self.name} if self.name else {}
        spec["state"] = list(self.state)
        for key, table in self._formulas.items():
            texts = [[formula.text for formula in row] for row in table]
            spec[key] = texts if key in ("diffusion", "covariance") else texts[0]
        if self.transform is not None:
            spec["transform"] = [formula.text for formula in self.transform]
        return spec | self._jump_arguments(is_vector=True)

    def _read(self, table: list[list[Any]], key: str) -> list[list[sp.Expr]]:
        def place(i: int, j: int) -> str:
            return f"row {i}, column {j}" if len(table) > 1 else f"entry {j}"

        self._formulas[key] = [
            [
                read_formula(given, f"the {key}, {place(i, j)}", self._scope)
                for j, given in enumerate(row, 1)
            ]
            for i, row in enumerate(table, 1)
        ]
        return [[formula.expression for formula in row] for row in self._formulas[key]]

    def _one_for_each_state(self, listed: list, key: str, unit: str) -> list:
        if len(listed) != self.dimension:
            raise ModelError(
                f"`{key}` has the wrong shape: it needs one {unit} for each state "
                f"({', '.join(self.state)}), and has {len(listed)}."
            )
        return listed

    def _vector(self, given: Any, key: str) -> list[sp.Expr]:
        return self._read([self._one_for_each_state(entries(given, key), key, "formula")], key)[0]

    def _diffusion(self, given: Any) -> sp.Matrix:
        table = self._one_for_each_state(rows(given, "diffusion"), "diffusion", "row")
        lengths = [len(row) for row in table]
        if len(set(lengths)) > 1:
            raise ModelError(f"`diffusion` has the wrong shape: its rows have {lengths} entries.")
        if lengths[0] < self.dimension:
            raise ModelError(
                f"The covariance is singular: `diffusion` has {lengths[0]} column(s) for "
                f"{self.dimension} states. It needs a Brownian motion for each state; for one "
                "volatility each, use `volatility`."
            )
        return sp.Matrix(self._read(table, "diffusion"))

    def _symmetric(self, given: Any, key: str) -> sp.Matrix:
        table, size = self._one_for_each_state(rows(given, key), key, "row"), self.dimension
        if [len(row) for row in table] not in ([size] * size, list(range(1, size + 1))):
            raise ModelError(f"`{key}` has the wrong shape: give a square or its lower triangle.")
        read = self._read(table, key)
        for i, j in combinations(range(len(read[0])), 2):
            if tidy(read[i][j] - read[j][i]) != 0:
                raise ModelError(f"`{key}` is not symmetric in row {i + 1}, column {j + 1}.")
        return sp.Matrix(size, size, lambda i, j: read[max(i, j)][min(i, j)])

    def _correlation(self, given: Any) -> sp.Matrix:
        matrix, pairs = sp.eye(self.dimension), list(combinations(range(self.dimension), 2))
        if given is None:
            return matrix
        table = rows(given, "correlation")
        if len(table) > 1 and any(len(row) > 1 for row in table):
            if any(entry != 1 for entry in self._symmetric(table, "correlation").diagonal()):
                raise ModelError("`correlation` needs 1 on its diagonal.")
            table = [[table[j][i] for i, j in pairs]]
        if len(listed := [entry for row in table for entry in row]) != len(pairs):
            raise ModelError(
                f"`correlation` has the wrong shape: it needs {len(pairs)} formula(s), one for "
                f"each pair of states, and has {len(listed)}."
            )
        for (i, j), entry in zip(pairs, self._read([listed], "correlation")[0], strict=True):
            matrix[i, j] = matrix[j, i] = entry
        return matrix

    def _transform(self, given: Any) -> tuple[Formula, ...] | None:
        if isinstance(given, str) and given in ("auto", "none"):
            return None if given == "auto" else self._transform(self.state)
        listed = self._one_for_each_state(entries(given, "transform"), "transform", "formula")
        formulas = tuple(
            read_formula(entry, "the transform", Scope(states=self.state)) for entry in listed
        )
        for formula in formulas:
            if formula.expression.has(t) or not set(formula.parameters) <= set(self.parameters):
                raise ModelError(
                    f"`transform` may hold only the states and the model's parameters, which "
                    f"{formula.text!r:.60} does not."
                )
        return formulas

    def _identity(self) -> tuple:
        return *super()._identity(), self.state, tuple(self._formulas), self.transform

    def __reduce__(self) -> tuple:
        """Pickle the model as the text of its formulas, which is parsed again on loading."""
        return vector_model, (self.to_dict(), self.undefined), {"_originals": self._originals}

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in self.to_dict().items() if key != "name")
        return f"VectorDiffusion({', '.join(given)})"

    def _repr_latex_(self) -> str:
        state = latex(sp.Matrix(self.coefficients.states))
        return (
            rf"$d{state} = {latex(self.drift)} dt + dM{' + dJ' * bool(self.jumps)}, \quad "
            rf"dM\,dM^\top = {latex(self.covariance)} dt$"
        )


_ARGUMENTS: tuple[str, ...] = (
    "state",
    "drift",
    "diffusion",
    "covariance",
    "volatility",
    "correlation",
    "transform",
)
_ARGUMENTS += JUMP_KEYS


def vector_model(spec: Mapping[str, Any], undefined: Iterable[str] = ()) -> VectorDiffusion:
    """Build a model from the entries that `VectorDiffusion.to_dict` gives."""
    given = {key: value for key, value in spec.items() if key != "name"}
    if unknown := [key for key in given if key not in _ARGUMENTS]:
        raise ModelError(f"A vector model has no {unknown[0]!r:.40}: {', '.join(_ARGUMENTS)}.")
    if missing := [key for key in ("state", "drift") if key not in given]:
        raise ModelError(f"A vector model needs `{missing[0]}`.")
    model = VectorDiffusion(**given, undefined=undefined)
    model.name = str(spec["name"]) if spec.get("name") else None
    return model


@lru_cache(maxsize=128)
def as_vector(model: Diffusion) -> VectorDiffusion:
    """Return a model of one rate as a vector model whose one state is x."""
    texts = model.to_dict()
    drift, sigma = (replace_names(texts[key], ("r",), "x") for key in ("drift", "diffusion"))
    return VectorDiffusion(["x"], [drift], [[sigma]], undefined=model.undefined)


def _state_names(state: Any) -> tuple[str, ...]:
    names = tuple(normal_name(str(name)) for name in entries(state, "state"))
    if not 1 <= len(names) <= MAX_STATES:
        raise ModelError(f"`state` needs from 1 to {MAX_STATES} names, not {len(names)}.")
    for name in names:
        if not name.isidentifier() or name in _RESERVED:
            raise ModelError(f"{name!r:.40} cannot be the name of a state.")
        if names.count(name) > 1:
            raise ModelError(f"`state` names {name} twice.")
    return names


def _bracket(formula: Formula) -> str:
    return f"({formula.shown})" if formula.expression.is_Add else formula.shown
