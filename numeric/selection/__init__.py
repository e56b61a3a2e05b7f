"""The discrete searches around a fit: over break dates, the counts of shapes, and the shapes.

Each is a ``base.Search``. It proposes smaller problems, and a ``base.Fitter`` solves them.
"""
