"""From a fit or a model to prices and scenarios.

`start` and `units` settle what is priced, from when and in which units. A `basis` is all that
prices rest on: a `measure` for a model of the real world, `hull_white` for a model on today's
`curve`, or `factors` for a fit of yields. It gives risk-neutral `dynamics`, of which `gaussian`
and `square_root` have exact prices and the rest `monte_carlo` ones. A Gaussian basis also has a
`term_structure`, which is all that `swaptions` and `scenarios` need.
"""
