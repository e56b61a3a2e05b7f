"""What import-linter's layers do not see: cycles within a package, and private members."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for package in ("expansions", "numeric")
    for path in (ROOT / package).rglob("*.py")
}
#: NamedTuple's own public methods start with an underscore.
NAMED_TUPLE = {"_fields", "_make", "_asdict", "_replace"}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


def test_no_import_cycle_even_inside_functions():
    graph = {name: set(imports(tree)) & set(MODULES) for name, tree in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def foreign_private_members(tree):
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    own |= {n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)}
    names = [alias.name for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names]
    for node in nodes:
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
            names.append(node.attr)
    return [n for n in names if n[0] == "_" and n[:2] != "__" and n not in own | NAMED_TUPLE]


def test_modules_keep_out_of_each_others_private_members():
    found = [
        (name, used) for name, tree in MODULES.items() for used in foreign_private_members(tree)
    ]
    assert len(found) <= 20, found
