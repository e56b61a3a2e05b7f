"""The model-blind core of every fit. It imports no model and no series.

An ``objective`` on a parameter ``space`` goes to the ``search``, which runs the ``optimiser`` from
several starts. ``estimate`` judges the best peak by its ``curvature``. Every ``result`` derives
from one base, and is written and read in the ``saved`` format.
"""

import lazy_loader

# The names that a new family of fits needs are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
