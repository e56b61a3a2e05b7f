"""From a fit or a model to prices and scenarios.

`start` and `units` settle what is priced, from when and in which units. A `basis` holds the
risk-neutral `dynamics` with their description and warnings. It is a `measure` for a real-world
model, a `curve_basis` for a model on today's `curve`, or `factors` for a fit of yields. `gaussian`
and `square_root` dynamics have exact prices, and the rest use `monte_carlo`. A Gaussian basis also
has a `term_structure`, which is all that `swaptions` need. `scenarios` rest on a `PathModel`, whose
shocks come from `sampling`.
"""
