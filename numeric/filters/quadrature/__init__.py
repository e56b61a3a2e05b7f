"""A deterministic filter for one unseen dimension.

Each date has a `grid` of values of that dimension. A `kernel` weighs the step from each node to the
next date's nodes, and the `recursion` sums over all paths. The `filter` fits the grid to where the
weight lies, and `filtered` reads the sums. `accuracy` measures their error, and `residuals` gives
the errors of prediction.
"""
