"""Break dates that are estimated. The likelihood jumps as a date passes an observation.

``dates`` reads them from the model, ``partition`` proposes them by dynamic programming, ``search``
refines them on the likelihood, and ``profile`` gives each its interval.
"""
