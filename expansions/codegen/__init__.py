"""Lambdifying: SymPy expressions to straight-line NumPy code with analytic gradients.

``translate`` turns expressions into a ``graph`` in which equal subexpressions are one node,
``adjoint`` differentiates the graph, and ``source`` prints and compiles it. ``kernel`` runs a log
density step by step, ``totals`` sums it over a series, and ``functions`` runs plain formulas.
"""

from expansions.codegen.functions import Functions, compiled, function_of

__all__ = ["Functions", "compiled", "function_of"]
