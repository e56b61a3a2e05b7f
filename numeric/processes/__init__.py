"""A model as numbers. The state is the last axis of every array, also where there is one rate.

``process`` gives the drift, the noise and the floors. ``stepper`` draws paths from them, and
``linear`` has the exact step of a linear Gaussian process. ``problem`` joins a process to its data,
and ``fitted`` to its estimates.
"""
