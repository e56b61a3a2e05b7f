"""The log density as one file of Python, C, R or MATLAB that needs nothing of ratefit.

Users' names appear in such a file only in comments and string literals, escaped to ASCII.
"""

import inspect
import textwrap
from itertools import pairwise
from string import Template

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.vector.series import Algebra
from expansions.codegen import dialects, grid
from expansions.codegen.graph import Node
from expansions.codegen.kernel import Kernel
from expansions.codegen.source import write_function
from expansions.codegen.translate import Translator
from expansions.density import templates
from expansions.density.breaks import TOUCHING
from expansions.density.series import series_kernel
from expansions.density.vector_series import GraphRing, vector_kernel
from expansions.errors import ModelError
from expansions.formulas.algebra import root_of_line
from expansions.formulas.pieces import Above, switches
from expansions.models.coordinates import coordinates
from expansions.models.scalar import Diffusion
from expansions.models.values import require_formulas, require_placed
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t, t0, x

#: Format -> (its dialect, its template, the mark that opens a comment).
LANGUAGES = {
    "python": (dialects.NUMPY, templates.PYTHON, "#"),
    "c": (dialects.C, templates.C, "//"),
    "r": (dialects.R, templates.R, "#"),
    "matlab": (dialects.MATLAB, templates.MATLAB, "%"),
}
#: A step is scanned at this many times for a break whose condition is not linear in t.
_SCANNED_TIMES = 33


def standalone_file(model: Diffusion | VectorDiffusion, order: int, language: str) -> str:
    """Return the source of the file, in one of the `LANGUAGES`."""
    _require_exportable(model, language)
    dialect, template, mark = LANGUAGES[language]
    states = model.state if isinstance(model, VectorDiffusion) else ()
    kernel = vector_kernel(model, order) if states else series_kernel(model, order)
    on_grid = kernel.error is not None
    if language == "python":
        functions = [kernel.source("value"), kernel.source("scores")]
    else:
        functions = [kernel.source("value", name="series", dialect=dialect)]
    name = "_checks" if language == "python" else "checks"
    functions.append(write_function(name, kernel.arguments, _checks(model), dialect=dialect))
    end, start = ([f"{s}[{i}]" for i in range(len(states))] or [s] for s in ("x", "x0"))
    parameters = [f"params[{i}]" for i in range(len(model.parameters))]
    values = {
        "order": order,
        "comment": _comment(model, order, mark, first_index=int(language != "c")),
        "model": ascii(model.equation),
        "parameters": ascii(model.parameters),
        "parameter_strings": ", ".join(map(_r_string, model.parameters)),
        "count": len(model.parameters),
        "undefined": ascii(model.undefined),
        "states": ascii(states),
        "dimension": len(states),
        "coordinates": ascii(coordinates(model).names) if states else "",
        "arguments": ", ".join([*end, "t", *start, "t0", *parameters]),
        "sizes": ", ".join(map(str, grid.SIZES)),
        "coarsest": grid.SIZES[0],
        "finest": grid.SIZES[-1],
        "target": grid.TARGET,
        "accepted": grid.ACCEPTED,
        "grid_module": inspect.getsource(grid).split('"""\n\n', 1)[1],
        "functions": ("\n\n" if language == "python" else "\n").join(functions),
    }
    parts = {
        "state": template.vector if states else template.scalar,
        "evaluate": template.on_grid if on_grid else template.plain,
        "grid_helpers": templates.C_GRID if on_grid else "",
    }
    filled = {key: Template(part).substitute(values) for key, part in parts.items()}
    return Template(template.file).substitute(values | filled)


def _require_exportable(model: Diffusion | VectorDiffusion, language: str) -> None:
    """Refuse a model that has no numbers. Python alone takes undefined functions of time."""
    given = model.coefficients
    formulas = sp.Tuple(given.drift, given.diffusion)
    if (
        language != "python"
        or isinstance(model, VectorDiffusion)
        or any(switch.has(AppliedUndef) for switch in switches(formulas))
    ):
        require_formulas(model)
    require_placed(model)
    if of_state := sorted(str(use) for use in formulas.atoms(AppliedUndef) if use.has(x)):
        raise ModelError(
            f"The Python form takes undefined functions of t alone, not {of_state[0]}. Give it a "
            "formula, or choose the text, LaTeX or JSON form."
        )


def _checks(model: Diffusion | VectorDiffusion) -> list[Node]:
    """Return two indicators: a step lies inside the model's domain, and it spans no break."""
    given = model.coefficients
    if isinstance(model, VectorDiffusion):
        states, floors, noise = model.coefficients.states, model.floors, given.diffusion.tolist()
    else:
        states, floors, noise = (x,), (model.floor,), [[given.diffusion]]
    pairs = [(state, sp.Dummy()) for state in states]
    kernel = Kernel(model.symbols, model.undefined, pairs)
    graph, bindings = kernel.graph, kernel.bindings
    plain = Translator(graph, bindings)
    end = bindings | {side: plain((t + t0) / 2)}
    start = end | {last: bindings[first] for last, first in [*pairs, (t, t0)]}
    positive = [plain(t - t0)]
    for at in (Translator(graph, start), Translator(graph, end)):
        positive += [at(s - f) for s, f in zip(states, floors, strict=True) if f is not None]
        matrix = [list(map(at, row)) for row in noise]
        pivots = Algebra(GraphRing(graph), len(states)).inverse(matrix)[1]
        positive += [pivot or graph.zero for pivot in pivots]
    unchanged = []
    for switch in switches(sp.Tuple(given.drift, given.diffusion)):
        count = _SCANNED_TIMES if root_of_line(switch, side) is None else 2
        times = (t0 + share * (t - t0) for share in np.linspace(TOUCHING, 1 - TOUCHING, count))
        signs = [Above(switch.xreplace({side: time})) for time in times]
        unchanged += [plain(1 - (a - b) ** 2) for a, b in pairwise(signs)]
    return [graph.product(*(graph.node("above", p) for p in positive)), graph.product(*unchanged)]


def _comment(model: Diffusion | VectorDiffusion, order: int, mark: str, first_index: int) -> str:
    """Return the comment that opens a C, R or MATLAB file."""

    def listed(names: tuple[str, ...]) -> str:
        return ", ".join(f"[{i}] {name}" for i, name in enumerate(names, first_index)) or "none"

    paragraphs = [
        f"The log density of x at time t, given x0 at time t0: Choi's expansion to order {order}, "
        "generated by ratefit. The result is NaN where a step or a parameter is outside the "
        "model's domain, and on a step that spans a break.",
        "",
        *model.equation.split(";  "),
        "",
        *([f"States: {listed(model.state)}"] if isinstance(model, VectorDiffusion) else []),
        f"Parameters: {listed(model.parameters)}",
    ]
    # A line must not end in the backslash of an escape, which C would join to the next line.
    wrapper = textwrap.TextWrapper(96, break_long_words=False, break_on_hyphens=False)
    escaped = (text.encode("ascii", "backslashreplace").decode() for text in paragraphs)
    lines = (line for text in escaped for line in wrapper.wrap(text) or [""])
    return "\n".join(f"{mark} {line}".rstrip() for line in lines)


def _r_string(name: str) -> str:
    return '"' + "".join(c if c.isascii() else f"\\U{{{ord(c):x}}}" for c in name) + '"'
