"""Break dates that are estimated. The likelihood jumps as a date passes an observation.

``dates`` reads them from the model, ``partition`` proposes them by dynamic programming, ``scan``
refines them on a cheap likelihood, ``search`` on the true one, and ``profile`` gives their intervals.
"""
