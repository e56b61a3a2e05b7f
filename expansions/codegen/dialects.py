"""How each language spells the operations of a graph.

The helpers that these spellings call, such as ``pick``, are in `expansions.density.templates`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Dialect:
    """The syntax of straight-line code in one language.

    Attributes
    ----------
    operations : mapping
        The code of each operation, with its operands as ``{0}``, ``{1}`` and so on.
    function : str
        A whole function, from its ``{name}``, ``{arguments}``, ``{body}`` and ``{outputs}``.
    statement : str
        The assignment of a ``{value}`` to a ``{target}``.
    output : str
        The entry of ``{outputs}`` for a ``{value}`` at the position ``{i}``.
    renamed : mapping
        The functions whose names differ from NumPy's.
    elementwise : str
        The mark that makes ``*`` and ``/`` work element by element.
    """

    operations: Mapping[str, str]
    function: str
    statement: str
    output: str = "{value}"
    renamed: Mapping[str, str] = field(default_factory=dict)
    elementwise: str = ""

    def call(self, function: Any) -> str:
        """Return the code that applies a SymPy `function` to ``{0}``."""
        code = getattr(function, "code", f"np.{function.__name__.lower()}({{0}})")
        if self is NUMPY:
            return code.replace("np.erf", "erf")  # NumPy has no error function.
        code = (getattr(function, "portable_code", None) or code).replace("np.", "")
        code = re.sub(r"\w+(?=\()", lambda name: self.renamed.get(name[0], name[0]), code)
        return re.sub("[*/]", lambda mark: self.elementwise + mark[0], code)


_ARITHMETIC = {"+": "{0} + {1}", "-": "{0} - {1}", "*": "{0} * {1}", "1/": "1 / {0}"}

NUMPY = Dialect(
    _ARITHMETIC
    | {
        "pi": "np.pi",
        "nan": "np.nan",
        "inf": "np.inf",
        "above": "np.heaviside({0}, 0)",
        "choose": "np.where({0} != 0, {1}, {2})",
        # Adding 0 * t makes an array of a function that returns a constant.
        "apply": "{0}({1}, {detail}) + 0 * {1}",
        "total": "np.add.reduce({0})",
        "dot": "np.dot({0}, {1})",
        "mean": "grid.mean({0}, {detail})",
        "mean_transposed": "grid.mean_transposed({0}, {detail})",
        # Multiplying by 1 copies the row, so that it can be updated in place.
        "end": "1 * {0}[-1]",
        "is_end": "1.0 * ({0} == 1)",
        "collapse": "{0}.sum(axis=0)",
        "tail": "grid.tail({0})",
    },
    function="def {name}({arguments}):\n{body}    return ({outputs}, )\n",
    statement="    {target} = {value}\n",
)

#: C takes one step at a time. A value on the grid is an array, which a loop over i fills.
C = Dialect(
    _ARITHMETIC
    | {
        "pi": "PI",
        "nan": "NAN",
        "inf": "INFINITY",
        "above": "{0} > 0",
        "choose": "{0} != 0 ? {1} : {2}",
        "mean": "grid_mean(grid, {0}, {detail}, {target})",
        "end": "{0}[grid->size - 1]",
        "tail": "grid_tail(grid, {0})",
    },
    function="static void {name}({arguments}, double *out)\n{{\n{body}    {outputs};\n}}\n",
    statement="    {target} = {value};\n",
    output="out[{i}] = {value}",
    renamed={"abs": "fabs", "maximum": "fmax", "sign": "SIGN"},
)

#: In R and MATLAB a value on the grid is a matrix, with a row for each step.
R = Dialect(
    _ARITHMETIC
    | {
        "pi": "pi",
        "nan": "NaN",
        "inf": "Inf",
        "above": "1 * ({0} > 0)",
        "choose": "pick({0}, {1}, {2})",
        "mean": "grid_mean(grid, {0}, {detail})",
        "end": "{0}[, ncol({0})]",
        "tail": "grid_tail(grid, {0})",
    },
    function="{name} <- function({arguments}) {{\n{body}  list({outputs})\n}}\n",
    statement="  {target} <- {value}\n",
    renamed={"maximum": "pmax"},
)

MATLAB = Dialect(
    {
        **R.operations,
        "*": "{0} .* {1}",
        "1/": "1 ./ {0}",
        "above": "double({0} > 0)",
        "end": "{0}(:, end)",
    },
    function="function out = {name}({arguments})\n{body}  out = {{{outputs}}};\nend\n",
    statement="  {target} = {value};\n",
    # MATLAB's own versions of these return complex numbers outside their real domains.
    renamed={"maximum": "max"} | {f: f"real_{f}" for f in ("log", "log1p", "sqrt", "asin", "acos")},
    elementwise=".",
)
