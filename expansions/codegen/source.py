"""A graph as Python source. It holds only numbers and generated names, never a user's text."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from expansions.codegen.graph import ARRAY, GRID, Node, ancestors

_TEMPLATES = {
    "+": "{0} + {1}",
    "-": "{0} - {1}",
    "*": "{0} * {1}",
    "1/": "1 / {0}",
    "pi": "np.pi",
    "nan": "np.nan",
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
}


def write_function(
    name: str,
    arguments: Sequence[str],
    outputs: Sequence[Node],
    *,
    given: Sequence[Node] = (),
    exact: bool = False,
) -> str:
    """The source of a function that returns the tuple of `outputs`.

    The nodes in `given` are further arguments. `exact` keeps numbers as ratios, for mpmath.
    Variables are reused and arrays updated in place, so that a block of steps stays in the
    processor's cache.
    """
    names = {node: f"k{i}" for i, node in enumerate(given)}
    lines = [f"def {name}({', '.join([*arguments, *names.values()])}):"]
    nodes = [node for node in ancestors(outputs, stop=given) if node not in names]
    last_use = {argument: node for node in nodes for argument in node.args}
    owned: set[Node] = set()
    free: list[str] = []
    returned, count = set(outputs), 0
    for node in nodes:
        if node.op in ("input", "number"):
            names[node] = _leaf(node, exact)
            continue
        operands = [names[argument] for argument in node.args]
        dying = [a for a in dict.fromkeys(node.args) if a in owned and last_use[a] is node]
        target = _overwritable(node, dying)
        free += [names[argument] for argument in dying if argument is not target]
        if target is not None:
            names[node] = names[target]
            lines.append(f"    {names[node]} {node.op}= {operands[target is node.args[0]]}")
        else:
            names[node], count = (free.pop(), count) if free else (f"v{count}", count + 1)
            lines.append(f"    {names[node]} = {_expression(node, operands)}")
        if node not in returned:
            owned.add(node)
    lines.append(f"    return ({''.join(names[node] + ', ' for node in outputs)})")
    return "\n".join(lines) + "\n"


def compile_function(source: str, namespace: Mapping[str, Any] | None = None) -> Callable:
    """The one function that `source`, from `write_function`, defines."""
    defined: dict[str, Callable] = {}
    code = compile(source, "<lambdified>", "exec")
    exec(code, dict(namespace or {"np": np}), defined)  # noqa: S102
    return defined.popitem()[1]


def _leaf(node: Node, exact: bool) -> str:
    if node.op == "input":
        return node.detail
    if exact:
        return f"ratio({node.detail.numerator}, {node.detail.denominator})"
    try:
        return repr(float(node.detail))
    except OverflowError:
        return "np.inf" if node.detail > 0 else "-np.inf"


def _expression(node: Node, operands: list[str]) -> str:
    if node.op == "call":
        return getattr(node.detail, "code", f"np.{node.detail.__name__.lower()}({{0}})").format(
            *operands
        )
    return _TEMPLATES[node.op].format(*operands, detail=node.detail)


def _overwritable(node: Node, dying: list[Node]) -> Node | None:
    """An operand of the right shape that nothing needs after `node`."""
    if node.op not in "+-*" or not node.kind & ARRAY:
        return None
    shape = ARRAY | GRID
    candidates = node.args[:1] if node.op == "-" else node.args
    return next((a for a in candidates if a in dying and a.kind & shape == node.kind & shape), None)
