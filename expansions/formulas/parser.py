"""Reading a formula: text to SymPy through a whitelisted syntax tree, never through eval."""

import ast
import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any, NoReturn

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions import symbols
from expansions.errors import FormulaError
from expansions.formulas.algebra import partial_derivative
from expansions.formulas.bspline import SPLINES
from expansions.formulas.dates import DATE, YEAR_LAST, read_date
from expansions.formulas.shapes import USAGE, Shape, make_shape
from expansions.text import normal_name, printable

#: These limits keep the time and the memory that SymPy spends on a formula small.
MAX_LENGTH = 4000
MAX_NESTING = 30
MAX_POWER = 100
MAX_DIGITS = 300
#: A coefficient of the expansion is many times longer than the formulas of its model.
_MAX_COEFFICIENT_LENGTH = 50_000
#: The highest order that is derived is 30, and it holds derivatives of about that order.
_MAX_DERIVATIVE = 40

#: Name -> (SymPy function, number of arguments or None for two or more).
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int | None]] = {
    **{
        name: (getattr(sp, name), 1)
        for name in "exp log sqrt sin cos tan sinh cosh tanh asin acos atan asinh sign".split()  # noqa: SIM905
    },
    "ln": (sp.log, 1),
    "arcsin": (sp.asin, 1),
    "arccos": (sp.acos, 1),
    "arctan": (sp.atan, 1),
    "Abs": (sp.Abs, 1),
    "Heaviside": (sp.Heaviside, 1),
    "Max": (lambda *values: sp.Max(*values, evaluate=False), None),
    "Min": (lambda *values: sp.Min(*values, evaluate=False), None),
}
#: These are functions only before a bracket. Saved models may use the names for parameters.
_UNRESERVED = {"cot": (sp.cot, 1), "coth": (sp.coth, 1), "erf": (sp.erf, 1)}
_SPELLINGS = {name.lower(): name for name in [*FUNCTIONS, *_UNRESERVED, "Piecewise"]}
_RELATIONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge}
_TOO_DEEP = f"nested too deeply; the limit is {MAX_NESTING} levels"
_LOGIC = {"And": sp.And, "Or": sp.Or, "Not": sp.Not}
_CONSTANTS = {"pi": sp.pi, "π": sp.pi}
_MARKS = {"^": "**", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "≤": "<=", "≥": ">="}
_MARKS |= {"²": "**2", "³": "**3"}
_TOKEN = re.compile(
    rf"(?P<number>(?P<date>{DATE})|"
    r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)(?P<orders>['′″]+|\^\([0-9]{1,3}(,[0-9]{1,3})*\)(?=\())?"
    r"|(?P<mark>\*\*|<=|>=|\S)"
)


@dataclass(frozen=True)
class Scope:
    """What the names in a formula may mean, beside parameters.

    Attributes
    ----------
    scalar_state : bool
        Whether the formula may hold the scalar state, ``x`` or ``r``.
    states : tuple of str
        The states of a vector model. Where there are any, ``x`` and ``r`` are ordinary names.
    undefined : tuple of str
        Functions that have no formula.
    short_names : mapping, optional
        Given only for a coefficient of an expansion: the expressions that its short names stand
        for. Such a formula may also hold integrals, and its functions may take any arguments.
    """

    scalar_state: bool = True
    states: tuple[str, ...] = ()
    undefined: tuple[str, ...] = ()
    short_names: Mapping[str, sp.Expr] | None = None

    @property
    def variables(self) -> dict[str, sp.Symbol]:
        """Time and the states, by the names that they are typed under."""
        states = {name: sp.Symbol(name) for name in self.states}
        return {"t": symbols.t} | (states or {"x": symbols.x, "r": symbols.x})


def parse_formula(text: str, what: str = "the formula", scope: Scope | None = None) -> sp.Expr:
    """Parse `text` into a SymPy expression. `what` names it in an error message."""
    return _Parser(text, what, scope or Scope()).parse()


def parse_with_names(text: str, what: str, scope: Scope) -> tuple[sp.Expr, list[str], list[Shape]]:
    """Parse `text`, and return its expression, its names in the order typed, and its shapes."""
    parser = _Parser(text, what, scope)
    expression, names = parser.parse(), list[str]()
    for index, token in enumerate(parser.tokens):
        if token["name"]:
            made = parser.shapes.get(index)
            names += made.parameters if made else [normal_name(token["name"])]
    return expression, names, [shape for _, shape in sorted(parser.shapes.items())]


def typed_names(text: str) -> list[str]:
    """Return the names that are typed in a formula, without the parameters of its shapes."""
    return [normal_name(token["name"]) for token in _TOKEN.finditer(text) if token["name"]]


def replace_names(text: str, names: Collection[str], replacement: str) -> str:
    """Return a formula with `replacement` wherever it has one of `names`."""
    return _TOKEN.sub(lambda token: replacement if token[0] in names else token[0], text)


def replace_shapes(text: str, replacements: Mapping[str, str]) -> str:
    """Return a formula with other text in place of the shapes that have these names."""
    for call in reversed(list(re.finditer(rf"(?i)(?<!\w)({'|'.join(USAGE)})\s*\(\s*(\w+)", text))):
        if replacement := replacements.get(normal_name(call[2])):
            depths = accumulate((c == "(") - (c == ")") for c in text[call.end() :])
            end = call.end() + list(depths).index(-1) + 1
            text = text[: call.start()] + replacement + text[end:]
    return text


class _Parser:
    """Parses one formula. Python's `ast` sees only a copy with placeholders for its words."""

    def __init__(self, text: str, what: str, scope: Scope) -> None:
        self.text, self.what, self.scope = re.sub(r"\s", " ", text), what, scope
        self.is_coefficient = scope.short_names is not None
        limit = _MAX_COEFFICIENT_LENGTH if self.is_coefficient else MAX_LENGTH
        if len(text) > limit:
            raise FormulaError(f"{what} is {len(text)} characters long; the limit is {limit}.")
        self.tokens = list(_TOKEN.finditer(self.text))
        if not self.tokens:
            raise FormulaError(f"{what} is empty.")
        self.positions: list[int] = []  # For each column of the copy, its place in the text.
        self.shapes: dict[int, Shape] = {}  # By the position of the token that names each.

    def parse(self) -> sp.Expr:
        if date := re.search(YEAR_LAST, self.text):
            self.fail("write a date as year-month-day, or arithmetic with spaces", date.start())
        try:
            return self.value(ast.parse(self.copy(), mode="eval").body, 0)
        except SyntaxError as error:
            if "nested" in error.msg:
                self.fail(_TOO_DEEP, 0)
            column = min((error.offset or len(self.positions)) - 1, len(self.positions) - 1)
            problem = "brackets do not match" if re.search("match|closed", error.msg) else None
            self.fail(problem or "this is not a complete formula", self.positions[column])
        except (RecursionError, MemoryError):
            self.fail(_TOO_DEEP, 0)

    def copy(self) -> str:
        pieces, previous = [], ""
        for index, token in enumerate(self.tokens):
            piece = _MARKS.get(token[0], token[0])
            if token["mark"] and not re.fullmatch(r"[-+*/(),<>&|~]|\*\*[23]?|[<>]=", piece):
                self.fail(f"'{printable(piece)}' has no meaning in a formula", token.start())
            kind = (
                piece
                if token["mark"] or piece in ("and", "or", "not")
                else "name"
                if token["name"]
                else "number"
            )
            if (previous in ("number", ")", "**2", "**3") and kind in ("number", "name", "(")) or (
                previous == "name" and kind in ("number", "name")
            ):
                self.fail(
                    f"an operator is missing before '{token[0]}'; write 2*t, not 2t", token.start()
                )
            previous = kind or ""
            pieces.append(f"_{index} " if kind in ("number", "name") else f"{piece} ")
            self.positions += [token.start()] * len(pieces[-1])
        return "".join(pieces)

    def fail(self, problem: str, where: ast.expr | int) -> NoReturn:
        position = where if isinstance(where, int) else self.positions[where.col_offset]
        start = max(0, position - 40)
        before, after = printable(self.text[start:position]), self.text[position : position + 40]
        pointer = " " * len(before) + "^"
        raise FormulaError(f"In {self.what}: {problem}.\n  {before}{printable(after)}\n  {pointer}")

    def word(self, node: ast.Name) -> str:
        token = self.tokens[int(node.id[1:])]
        return token["name"] or token[0]

    def differentiated(self, function: sp.Expr, name: ast.Name) -> sp.Expr:
        """Apply the marks after a function's name, as in f''(t) and f^(1,0)(x, t)."""
        if not (marks := self.tokens[int(name.id[1:])]["orders"]):
            return function
        primes = [len(marks) + marks.count("″")]
        orders = list(map(int, marks[2:-1].split(","))) if marks[0] == "^" else primes
        if not isinstance(function, AppliedUndef):
            self.fail("only a function that is declared in `undefined` takes a prime", name)
        if len(orders) != len(function.args):
            self.fail("give the order in each argument, as in f'(t) or f^(1,0)(x, t)", name)
        if sum(orders) > _MAX_DERIVATIVE:
            self.fail(f"the limit is {_MAX_DERIVATIVE} derivatives", name)
        return partial_derivative(function, orders)

    def value(self, node: ast.expr, depth: int) -> sp.Expr:
        if depth > MAX_NESTING:
            self.fail(_TOO_DEEP, node)
        try:
            result = self.build(node, depth + 1)
        except FormulaError:
            raise
        except (TypeError, ValueError):  # SymPy's refusals, such as comparing complex numbers.
            self.fail("this has no real value", node)
        if problem := fault_in(result):
            self.fail(problem, node)
        return result

    def build(self, node: ast.expr, depth: int) -> sp.Expr:
        match node:
            case ast.Name():
                return self.differentiated(self.atom(node), node)
            case ast.Constant(value=int(power)):  # The copy has a number only for ² or ³.
                return sp.Integer(power)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return (-1 if isinstance(sign, ast.USub) else 1) * self.value(operand, depth)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return sp.Add(*self.chain(node, depth, ast.Add, ast.Sub, lambda term: -term))
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return sp.Mul(*self.chain(node, depth, ast.Mult, ast.Div, lambda term: 1 / term))
            case ast.BinOp(op=ast.Pow(), left=base, right=power):
                return self.value(base, depth) ** self.exponent(power, depth)
            case ast.Call(func=ast.Name() as name, args=arguments, keywords=[]):
                return self.differentiated(self.call(name, arguments, depth), name)
            case ast.Compare() | ast.BoolOp():
                self.fail("a comparison belongs in Piecewise((a, t < 2), (b, True))", node)
            case ast.Tuple():
                self.fail("a comma has no meaning here; write decimals with a point", node)
        self.fail("this is not arithmetic", node)

    def atom(self, node: ast.Name) -> sp.Expr:
        word = normal_name(self.word(node))
        if self.tokens[int(node.id[1:])]["date"]:
            return self.date(word, node)
        if word[0] in "0123456789.":
            if len(word) > MAX_DIGITS or re.search(r"[eE][+-]?0*[0-9]{4}", word):
                self.fail(f"this number has more than {MAX_DIGITS} digits", node)
            return sp.Rational(*Fraction(word).as_integer_ratio())
        if self.scope.short_names and word in self.scope.short_names:
            return self.scope.short_names[word]
        if word in (*FUNCTIONS, "Piecewise", *self.scope.undefined):
            self.fail(f"'{word}' is a function; write {word}(...)", node)
        if word in ("True", "False") or not word.isidentifier():
            self.fail(f"'{word}' cannot be the name of a parameter", node)
        if self.scope.variables.get(word) == symbols.x and not self.scope.scalar_state:
            self.fail(f"the state '{word}' is not allowed; give a drift and a diffusion", node)
        return (_CONSTANTS | self.scope.variables).get(word, sp.Symbol(word))

    def date(self, word: str, node: ast.Name) -> sp.Expr:
        """Return a date's model time or, if it has none yet, a symbol named after the date."""
        try:
            day, time = read_date(word)
        except ValueError:
            self.fail(f"{word} is no date; write year-month-day, or a difference with spaces", node)
        if time is None:
            return sp.Symbol(day.isoformat())
        return sp.Rational(*Fraction(time).as_integer_ratio())

    def shape(self, kind: str, call: ast.Name, arguments: list[ast.expr], depth: int) -> sp.Expr:
        name = arguments[0] if arguments else None
        if not isinstance(name, ast.Name) or not self.word(name).isidentifier():
            self.fail(f"write it as {USAGE[kind]}", call)
        values = [self.value(argument, depth) for argument in arguments[1:]]
        try:
            made = make_shape(kind, normal_name(self.word(name)), values)
        except FormulaError as error:
            self.fail(str(error), call)
        self.shapes[int(name.id[1:])] = made
        return made.expression

    def chain(
        self, node: ast.expr, depth: int, plain: type, inverse: type, invert: Callable
    ) -> list[sp.Expr]:
        """Return the operands of a sum or a product. However long, it is one level of nesting."""
        operands = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, (plain, inverse)):
            operand = self.value(node.right, depth)
            operands.append(operand if isinstance(node.op, plain) else invert(operand))
            node = node.left
        return [self.value(node, depth), *reversed(operands)]

    def exponent(self, node: ast.expr, depth: int) -> sp.Expr:
        power = self.value(node, depth)
        if power.is_number and abs(power) > MAX_POWER:
            self.fail(f"this power is too large; the limit is {MAX_POWER}", node)
        self.check_logarithms(power, node)
        return tame_exponent(power)

    def check_logarithms(self, exponent: sp.Expr, node: ast.expr) -> None:
        """Apply the limit on powers to n in exp(n*log(c)), which SymPy turns into c**n."""
        for term in sp.Add.make_args(exponent):
            factor = term.as_coeff_Mul(rational=True)[0]
            if term.has(sp.log) and (abs(factor) > MAX_POWER or abs(factor.p) > MAX_POWER**2):
                self.fail(f"this power is too large; the limit is {MAX_POWER}", node)

    def call(self, name: ast.Name, arguments: list[ast.expr], depth: int) -> sp.Expr:
        word = self.word(name)
        if normal_name(word) in self.scope.undefined:
            return self.undefined(name, [self.value(argument, depth) for argument in arguments])
        if word.lower() in USAGE:
            return self.shape(word.lower(), name, arguments, depth)
        if word in SPLINES and len(arguments) == 1:  # A spline is printed in these functions.
            return SPLINES[word](self.value(arguments[0], depth))
        if word in ("Derivative", "diff"):
            return self.derivative(name, arguments, depth)
        if word in ("Integral", "Subs") and self.is_coefficient:
            return self.with_bound_variable(name, arguments, depth)
        known = _SPELLINGS.get(word.lower())
        if known is None:
            spellings = _SPELLINGS | {kind: kind for kind in USAGE}
            close = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=0.75)
            hint = (
                f"did you mean {spellings[close[0]]}?"
                if close
                else f"for a product write {word}*(...)."
            )
            listed = ", ".join(spellings.values())
            self.fail(
                f"unknown function '{word}'; {hint} To derive with a function that has no "
                f"formula, declare it in `undefined`. Known: {listed}",
                name,
            )
        if known == "Piecewise":
            return sp.Piecewise(*(self.piece(pair, depth) for pair in arguments))
        function, count = (FUNCTIONS | _UNRESERVED)[known]
        if known == "Heaviside" and len(arguments) == 2:
            arguments = arguments[:1]  # Its value at the break itself never matters.
        if len(arguments) != count if count else len(arguments) < 2:
            self.fail(f"{word} takes {'one argument' if count else 'two or more arguments'}", name)
        values = [self.value(argument, depth) for argument in arguments]
        if function is sp.exp:
            self.check_logarithms(values[0], name)
        if known in ("Abs", "sign", "Heaviside") and not values[0].is_number:
            return function(*values, evaluate=False)  # SymPy would take names for complex.
        return function(*values)

    def undefined(self, name: ast.Name, values: list[sp.Expr]) -> sp.Expr:
        word, variables = normal_name(self.word(name)), set(self.scope.variables.values())
        plain = len(set(values)) == len(values) and set(values) <= variables
        if not (values and (plain or self.is_coefficient)):
            self.fail(f"an undefined function takes t, the state or both, as in {word}(t)", name)
        return sp.Function(word)(*values)

    def items(self, nodes: list[ast.expr], depth: int) -> list[sp.Expr]:
        """Return the values of `nodes`, with those in brackets such as (t, 2) taken out."""
        groups = (node.elts if isinstance(node, ast.Tuple) else [node] for node in nodes)
        return [self.value(item, depth) for group in groups for item in group]

    def derivative(self, name: ast.Name, arguments: list[ast.expr], depth: int) -> sp.Expr:
        """Read Derivative(f(t), t) or Derivative(f(t), (t, 2)), as SymPy prints them."""
        function, *rest = self.items(arguments, depth) or [sp.S.Zero]
        variables: list[sp.Expr] = []
        for item in rest:
            repeats = item.is_Integer and variables and 0 < item <= _MAX_DERIVATIVE
            variables += variables[-1:] * int(item - 1) if repeats else [item]
        if not (
            isinstance(function, AppliedUndef | sp.Derivative)
            and 0 < len(variables) <= _MAX_DERIVATIVE
            and all(variable.is_Symbol for variable in variables)
        ):
            self.fail("write Derivative(f(t), t), for a function declared in `undefined`", name)
        return function.diff(*variables)

    def with_bound_variable(self, name: ast.Name, arguments: list[ast.expr], depth: int) -> sp.Expr:
        """Read Integral(f, (w, lower, upper)) or Subs(f, w, point), as SymPy prints them."""
        match self.word(name), self.items(arguments, depth):
            case "Subs", [body, sp.Symbol() as variable, point]:
                return body.subs(variable, point)
            case "Integral", [body, *rest] if (
                rest and len(rest) % 3 == 0 and all(variable.is_Symbol for variable in rest[::3])
            ):
                return sp.Integral(body, *zip(rest[::3], rest[1::3], rest[2::3], strict=True))
        self.fail("write Integral(f, (w, y0, y)) or Subs(f, w, y0)", name)

    def piece(self, pair: ast.expr, depth: int) -> tuple[sp.Expr, Any]:
        if not isinstance(pair, ast.Tuple) or len(pair.elts) != 2:
            self.fail("Piecewise takes pairs, as in Piecewise((a, t < 2), (b, True))", pair)
        return self.value(pair.elts[0], depth), self.condition(pair.elts[1], depth)

    def condition(self, node: ast.expr, depth: int) -> Any:
        match node:
            case ast.Name() if self.word(node).lower() == "true":
                return sp.true
            case ast.Compare() if all(type(op) in _RELATIONS for op in node.ops):
                sides = [self.value(side, depth) for side in [node.left, *node.comparators]]
                relations = [_RELATIONS[type(op)] for op in node.ops]
                return sp.And(*map(lambda f, a, b: f(a, b), relations, sides, sides[1:]))
            case ast.BoolOp(op=op, values=parts):
                join = sp.And if isinstance(op, ast.And) else sp.Or
                return join(*(self.condition(part, depth + 1) for part in parts))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as op, left=left, right=right):
                join = sp.And if isinstance(op, ast.BitAnd) else sp.Or
                return join(self.condition(left, depth + 1), self.condition(right, depth + 1))
            case ast.Call(func=ast.Name() as name, args=parts) if self.word(name) in _LOGIC:
                return _LOGIC[self.word(name)](*(self.condition(p, depth + 1) for p in parts))
            case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
                return sp.Not(self.condition(operand, depth + 1))
        self.fail("a condition is a comparison such as t < 2, or True", node)


def tame_exponent(power: sp.Expr) -> sp.Expr:
    """Turn a long decimal power into a float, or SymPy would raise integers to its numerator."""
    return sp.Float(power, 20) if power.is_Rational and power.q > MAX_POWER else power


def fault_in(expression: sp.Expr) -> str | None:
    """Return the reason why the outermost operation of `expression` is refused, or None."""
    for part in (expression, *expression.args) if expression.is_Mul else (expression,):
        if part in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            return "this has no finite value"
        if part.is_Rational and max(abs(part.p), part.q) > 10**MAX_DIGITS:
            return f"this number has more than {MAX_DIGITS} digits"
        if part.is_Pow and part.exp.is_number and abs(part.exp) > MAX_POWER:
            return f"this power is too large; the limit is {MAX_POWER}"
        if part.is_number and not part.is_Rational and not part.has(sp.Integral):
            number = part.evalf()
            if not number.is_real:
                return "this has no real value"
            if abs(number) > 10.0**MAX_DIGITS:
                return f"this number has more than {MAX_DIGITS} digits"
    return None
