"""From a fit or a model to prices and scenarios.

`start` and `doubts` settle what is priced, from when and in which units. `measure` turns that
into risk-neutral `dynamics`, of which `gaussian` and `square_root` have exact prices and all
have `monte_carlo` ones. `hull_white` takes the drift from a `curve` instead. `exact` and `prices`
are what users call.
"""
