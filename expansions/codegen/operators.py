"""Derivatives and integrals that stay unevaluated until they reach the graph."""

import sympy as sp


class Partial(sp.Function):
    """``Partial(f, n, j)``: f differentiated n times in y and j times in t, left unexpanded."""


class Mean(sp.Function):
    """``Mean(f, p)``: the integral of f(y0 + u(y - y0)) u^p over u from 0 to 1."""
