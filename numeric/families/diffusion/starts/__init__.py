"""Starting values for any typed model, in any dimension.

``equations`` fits the volatilities, the correlations and the drift to the moves, each by a
``regression``. Where a formula has shape parameters, such as a frequency, ``structure`` finds them,
``screening`` scans them, and ``features`` polishes the best candidates. ``choice`` orders the
starts.
"""
