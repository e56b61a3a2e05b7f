"""The model-blind core of every fit. It imports no model and no series.

An ``objective`` on a parameter ``space`` goes to the ``search``, which runs the ``optimiser`` from
several starts. ``estimate`` judges the best peak by its ``curvature``. Every ``result`` derives
from one base, and is written and read in the ``saved`` format.
"""
