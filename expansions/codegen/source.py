"""A graph as source code. The code holds only numbers and generated names, never a user's text."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from expansions.codegen.dialects import NUMPY, C, Dialect
from expansions.codegen.graph import ARRAY, GRID, Node, ancestors

#: The operations that read all the points of the grid at once.
_ACROSS_GRID = ("mean", "end", "tail")
_C_TYPES = {"grid": "const Grid *", "along": "const double *"}


def write_function(
    name: str,
    arguments: Sequence[str],
    outputs: Sequence[Node],
    *,
    given: Sequence[Node] = (),
    exact: bool = False,
    dialect: Dialect = NUMPY,
) -> str:
    """Return the source of a function that gives the values of `outputs`.

    The nodes in `given` are further arguments. `exact` keeps numbers as ratios, for mpmath.
    Variables are reused and NumPy's arrays are updated in place, so that a block of steps stays in
    the processor's cache.
    """
    names = {node: f"k{i}" for i, node in enumerate(given)}
    arguments, lines = [*arguments, *names.values()], []
    nodes = [node for node in ancestors(outputs, stop=given) if node not in names]
    last_use = {argument: node for node in nodes for argument in node.args}
    returned, owned = set(outputs), set[Node]()
    # Variables by their first letter. C keeps its arrays, g0, g1, ..., apart from its numbers.
    free: dict[str, list[str]] = {"v": [], "g": []}
    counts = dict.fromkeys(free, 0)
    for node in nodes:
        if node.op in ("input", "number"):
            names[node] = _leaf(node, exact, dialect)
            continue
        dying = [a for a in dict.fromkeys(node.args) if a in owned and last_use[a] is node]
        target = _overwritable(node, dying) if dialect is NUMPY else None
        for argument in dying:
            if argument is not target:
                free[names[argument][0]].append(names[argument])
        if target is not None:
            names[node] = names[target]
            lines.append(
                f"    {names[node]} {node.op}= {names[node.args[target is node.args[0]]]}\n"
            )
        else:
            letter = "g" if dialect is C and node.kind & GRID else "v"
            if not free[letter]:
                free[letter].append(f"{letter}{counts[letter]}")
                counts[letter] += 1
            names[node] = free[letter].pop()
            lines.append(_statement(node, names, dialect))
        if node not in returned:
            owned.add(node)
    if dialect is C:
        arguments = [_C_TYPES.get(argument, "double ") + argument for argument in arguments]
        declared = [f"v{i}" for i in range(counts["v"])]
        declared += [f"g{i}[MAX_POINTS]" for i in range(counts["g"])]
        lines[:0] = [
            f"    double {', '.join(declared[i : i + 5])};\n" for i in range(0, len(declared), 5)
        ]
    results = (dialect.output.format(i=i, value=names[node]) for i, node in enumerate(outputs))
    source = dialect.function.format(
        name=name, arguments=", ".join(arguments), body="".join(lines), outputs=", ".join(results)
    )
    return source if outputs else source.replace("(, )", "()")


def compile_function(source: str, namespace: Mapping[str, Any] | None = None) -> Callable:
    """Return the one function that Python `source` from `write_function` defines."""
    defined: dict[str, Callable] = {}
    code = compile(source, "<lambdified>", "exec")
    exec(code, dict(namespace or {"np": np, "erf": _erf, "special": _special}), defined)  # noqa: S102
    return defined.popitem()[1]


def _special() -> Any:
    from scipy import special  # SciPy is slow to import, and few models need it here.

    return special


def _erf(u: Any) -> Any:
    return _special().erf(u)


def _leaf(node: Node, exact: bool, dialect: Dialect) -> str:
    if node.op == "input":
        return node.detail
    if exact:
        return f"ratio({node.detail.numerator}, {node.detail.denominator})"
    try:
        return repr(float(node.detail))
    except OverflowError:
        return "-" * (node.detail < 0) + dialect.operations["inf"]


def _statement(node: Node, names: Mapping[Node, str], dialect: Dialect) -> str:
    code = dialect.call(node.detail) if node.op == "call" else dialect.operations[node.op]
    target, operands = names[node], [names[argument] for argument in node.args]
    if dialect is C and node.kind & GRID and node.op not in _ACROSS_GRID:
        target = f"EACH_POINT {target}[i]"
        operands = [names[a] + "[i]" * bool(a.kind & GRID) for a in node.args]
    value = code.format(*operands, detail=node.detail, target=target)
    if "{target}" in code:  # The operation stores its own result.
        return f"    {value};\n"
    return dialect.statement.format(target=target, value=value)


def _overwritable(node: Node, dying: list[Node]) -> Node | None:
    """Return an operand of the right shape that nothing needs after `node`, if there is one."""
    if node.op not in "+-*" or not node.kind & ARRAY:
        return None
    shape = ARRAY | GRID
    candidates = node.args[:1] if node.op == "-" else node.args
    return next((a for a in candidates if a in dying and a.kind & shape == node.kind & shape), None)
