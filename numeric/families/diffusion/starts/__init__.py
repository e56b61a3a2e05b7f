"""Starting values for any typed model.

``euler`` fits the drift and the volatility by regression. Where a formula has shape parameters,
such as a frequency, ``structure`` finds them, ``screening`` scans them, and ``features`` polishes
the best candidates. ``choice`` puts the starts in order.
"""
