"""Break dates that are estimated. The likelihood steps as a date passes an observation.

``dates`` reads them from the model, and ``partition`` proposes them by dynamic programming.
``scan`` refines them on a cheap likelihood and ``search`` on the true one. ``profile`` gives their
intervals.
"""
