"""The pricing equation of any one-factor model, by finite differences.

A `mesh` of states carries the `propagator` of the diffusion. A `lattice` alternates that with
discounting, and solves for φ on the way forward. The `engine` prices on ever finer lattices, and
extrapolates to none. `kinks` keeps that extrapolation smooth where a payoff is not.
"""
