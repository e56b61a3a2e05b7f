"""Fitting a diffusion, of one rate or of several, to observations.

``fitting`` is the way in, and ``stages`` lists what a fit goes through. ``objective`` is the
likelihood, ``starts`` says where to search it from, and ``diagnosis`` judges the estimates.
"""
