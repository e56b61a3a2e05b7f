"""The expansion of a vector diffusion (Aït-Sahalia 2008; Choi 2011).

``series`` holds truncated series in the move and the step over any ring of coefficients, and
``recursion`` solves the forward equation in them. There are four rings. ``rational`` has exact
formulas, ``modular`` exact arithmetic at one point, ``notation`` numbered terms, and
``expansions.density.vector_series`` the nodes of a graph.
"""
