"""From a fit or a model to prices and scenarios.

`curves` holds today's curve, and `instruments` the terms and payoffs of contracts. `models` turns a
process into a `Basis`: its risk-neutral `Dynamics`, on its own or on a curve, with their
description and warnings. `engines` value instruments under dynamics, and `engines.choice` picks
one: closed forms, the pricing equation, convolution or Monte Carlo. The modules beside these
packages hold the public functions, which join the four and return reports.
"""
