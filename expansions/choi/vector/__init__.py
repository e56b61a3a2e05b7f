"""The expansion of a vector diffusion (Aït-Sahalia 2008; Choi 2011).

``series`` holds truncated series in the move and the step over any ring of coefficients, and
``recursion`` solves the forward equation in them. The rings are ``rational`` for exact formulas,
``modular`` for exact arithmetic at a point, named terms in ``notation``, and the nodes of a graph
in ``expansions.density.vector_series``.
"""
