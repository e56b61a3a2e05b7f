"""The variables that every formula and every derivation share."""

from sympy import Symbol

t = Symbol("t")
x = Symbol("x")

# These names are not identifiers, so no parameter can clash with one.
t0 = Symbol("<t0>")
x0 = Symbol("<x0>")
y = Symbol("<y>")
y0 = Symbol("<y0>")
z = Symbol("<z>")

#: A time inside the step. Piecewise coefficients choose their branch by it, so a step that
#: starts or ends on a break keeps its own side.
side = Symbol("<side>")
#: The position of a point on the segment from y0 to y, as a share from 0 to 1.
along = Symbol("<along>")
