"""Fitting a diffusion to observed rates.

``fitting`` is the way in. It builds a ``problem``, hands it to one method, and turns the estimate
into a ``result`` with the warnings of ``diagnosis``.
"""
