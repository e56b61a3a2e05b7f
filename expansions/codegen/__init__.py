"""Lambdifying: SymPy expressions to straight-line NumPy code with analytic gradients.

``translate`` turns expressions into a ``graph`` in which equal subexpressions are one node,
``adjoint`` differentiates the graph, ``source`` prints and compiles it, and ``kernel`` runs it.
"""

from expansions.codegen.functions import Functions, compiled, function_of

__all__ = ["Functions", "compiled", "function_of"]
